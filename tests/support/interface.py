"""The names that users write their programs against. Run this module to add today's to the record."""

import builtins
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import typer

import coterie
from coterie.cli.app import app
from coterie.procedures import PROCEDURES, camel_case
from coterie.queries import QUERIES
from coterie.queries.common.declaration import REQUIRED
from coterie.server import LocalServer

ROOT = Path(__file__).parents[2]
RECORD = ROOT / "tests" / "released" / "interface.txt"

# Each name has a set of terms, such as "2:size!" for a required second argument and "top=1" for an option.
Interface = dict[str, list[str]]


def _parameters(function) -> list[str]:
    terms, parameters = [], inspect.signature(function).parameters.values()
    for place, each in enumerate((each for each in parameters if each.name not in ("self", "cls")), 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            terms.append("*" if each.kind == each.VAR_POSITIONAL else "**")
        else:
            name = each.name if each.kind == each.KEYWORD_ONLY else f"{place}:{each.name}"
            terms.append(name + _default(REQUIRED if each.default is each.empty else each.default))
    return terms


def _default(value) -> str:
    if value is REQUIRED:
        return "!"
    return f"={value!r}".replace(" ", "") if isinstance(value, int | float | str | None) else "="


def _python(prefix: str, things: dict[str, object], members) -> Iterator[tuple[str, list[str]]]:
    for name, thing in things.items():
        if not inspect.isclass(thing):
            has_terms = callable(thing) and name != "snapshot"  # whose arguments are for queries alone
            yield f"{prefix}.{name}", _parameters(thing) if has_terms else []
        elif issubclass(thing, Exception):
            bases = [base.__name__ for base in thing.__mro__[1:-3]]
            yield (
                f"{prefix}.{name}",
                [f"is:{base}" for base in bases if base in things or hasattr(builtins, base)],
            )
        else:
            yield f"{prefix}.{name}", []
            base = coterie.Result if coterie.Result in thing.__mro__[1:] else list
            own = sorted(set(dir(thing)).intersection(members).difference(dir(base)))
            yield from _python(f"{prefix}.{name}", {member: getattr(thing, member) for member in own}, ())


def _answers() -> dict[str, object]:
    """Attributes and columns show only on a real result."""
    edges = pd.DataFrame(nx.karate_club_graph().edges, columns=["source", "target"])
    graph, features = coterie.read(edges.assign(start=edges.index)), np.arange(40.0).reshape(20, 2)
    arguments = {
        "group": dict(initiator=0, size=3),
        "sweep": dict(initiator=0, size=[2, 3]),
        "partition": dict(parts=2),
        "sparsify": dict(keep=0.5),
        "assign": dict(costs=np.eye(34, 2)),
        "dominate": dict(size=2),
        "arrivals": dict(source=0),
        "seating": dict(size=3, time_limit=0.1),
        "contain": dict(source=0, budget=2),
        "score_partition": dict(values=np.arange(34) % 2),
        "predict_links": dict(split="random"),
        "classify_peers": dict(features=features, labels=features[:, 0] > 20, owners=np.arange(20) % 4),
    }
    found = {each.name: getattr(graph, each.name)(**arguments.get(each.name, {})) for each in QUERIES}
    model = found["degeneracy_model"]
    parts = [
        graph.report,
        model.fit,
        model.surprise,
        found["arrivals"].journey(1),
        found["complete"].evaluate(),
    ]
    return {type(each).__name__: each for each in [*found.values(), *parts]}


def _contents(answer, members) -> list[str]:
    names = sorted(members.intersection(dir(answer)))
    terms = [f".{name}" for name in names if not callable(getattr(type(answer), name, None))]
    if isinstance(answer, coterie.Result):
        terms += [f"column:{name}" for name in answer.to_pandas()]
        terms += [f"json:{name}" for name in answer.fields()]
    return terms


def _commands(name: str, command) -> Iterator[tuple[str, list[str]]]:
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    terms = [f"{place}" + "!" * each.required for place, each in enumerate(arguments, 1)]
    options = [each for each in command.params if each not in arguments]
    terms += [flag + "!" * each.required for each in options for flag in (*each.opts, *each.secondary_opts)]
    yield f"$ {name}", terms
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", subcommand)


def _procedures() -> Iterator[tuple[str, list[str]]]:
    for name, procedure in PROCEDURES.items():
        keys = [camel_case(key) + _default(default) for key, default in (procedure.keys or {}).items()]
        yield f"CALL {name}", keys + [f"yields:{camel_case(column)}" for column in procedure.yields]


def _public_members() -> set[str]:
    lines = Path(__file__).with_name("public_members.txt").read_text().splitlines()
    return {name for line in lines if not line.startswith("#") for name in line.split()}


@cache
def today() -> Interface:
    members, found = _public_members(), {}
    for module in coterie, coterie.degeneracy:
        found |= _python(module.__name__, {name: getattr(module, name) for name in module.__all__}, members)
    found |= _python("coterie.server", {"LocalServer": LocalServer}, members)
    found |= {f"an answer: {name}": _contents(answer, members) for name, answer in _answers().items()}
    return found | dict(_commands("coterie", typer.main.get_command(app))) | dict(_procedures())


def recorded() -> Interface:
    lines = [line.partition(" |") for line in RECORD.read_text().splitlines() if not line.startswith("#")]
    return {name: terms.split() for name, _, terms in lines}


def breaks(released: Interface, now: Interface) -> Iterator[str]:
    """What would stop a program that was written against `released`."""
    for name, terms in released.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        # What was required may get a default.
        kept = {*now[name], *(term.partition("=")[0] + "!" for term in now[name])}
        yield from (f"{name} has lost {term}" for term in terms if term not in kept)
        yield from (
            f"{name} now requires {term}" for term in now[name] if term[-1] == "!" and term not in terms
        )


if __name__ == "__main__":
    if broken := list(breaks(recorded(), now := today())):
        raise SystemExit("\n".join(broken))
    lines = [" ".join([name, "|", *terms]).removesuffix(" |") for name, terms in sorted(now.items())]
    RECORD.write_text(
        "\n".join(["# Released names, which `make record` adds to. None is ever removed.", *lines, ""])
    )
