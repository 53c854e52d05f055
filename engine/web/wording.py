"""Words errors and warnings for a form, which has fields where Python has options."""

import re
from collections.abc import Collection, Iterable

from coterie.loaders import Mention, Message, mentioned_options

_PASS = re.compile(r"\bpass\b")
_VALUES = {"True": "yes", "False": "no", "None": "nothing"}


def for_form(message: object, fields: Collection[str]) -> str:
    """The message without the remedies that need a field which the form lacks."""
    first, *remedies = _clauses(message)
    usable = [clause for clause in remedies if set(mentioned_options(clause)) <= set(fields)]
    return "; ".join(map(_spelled, [first, *usable]))


def each_for_form(messages: Iterable[str], fields: Collection[str]) -> list[str]:
    """Without repeats, because every use of a snapshot raises its warnings again."""
    return list(dict.fromkeys(for_form(message, fields) for message in messages))


def _clauses(message: object) -> list[Message]:
    clauses = [Message()]
    for part in Message(str(message)).parts:
        first, *rest = [part] if isinstance(part, Mention) else part.split("; ")
        clauses[-1] = Message(clauses[-1], first)
        clauses += map(Message, rest)
    return clauses


def _spelled(clause: Message) -> str:
    """Turns "pass header=True" into "set header to yes", and a bare mention into "header set to yes"."""
    if mentioned_options(clause) and _PASS.search(clause):
        return _PASS.sub("set", clause.spelled(lambda mention: _as_field(mention, "to")))
    return clause.spelled(lambda mention: _as_field(mention, "set to"))


def _as_field(mention: Mention, link: str) -> str:
    if mention.option is None:
        return str(mention)
    label = mention.option.rpartition(".")[2].replace("_", " ")
    if not isinstance(mention.value, str):
        return label if mention.value is None else f"the field “{label}”"
    return f"{label} {link} {_VALUES.get(mention.value, mention.value)}"
