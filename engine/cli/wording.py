"""Messages name options as Python spells them. On the command line they are flags."""

import re

from coterie.cli.read_options import READ_OPTIONS
from coterie.queries import QUERIES

_SWITCHES = {
    **{f"{name}=True": f"--{name}" for name in ("replace", "force", "overwrite", "header", "directed")},
    "header=False": "--no-header",
    "directed=False": "--undirected",
}
_OPTIONS = "|".join(
    [option.name for option in READ_OPTIONS] + [name for q in QUERIES for name in q.parameters]
)


def as_flags(message: str) -> str:
    message = re.sub(rf"(?<!\S)({'|'.join(_SWITCHES)})\b", lambda found: _SWITCHES[found[1]], message)
    message = re.sub(rf"^({_OPTIONS})(?= must |: )", lambda found: _flag(found[1]), message)
    return re.sub(
        rf"(?<!\S)({_OPTIONS})=(?=(\S?))",
        lambda found: _flag(found[1]) + " " * (found[2] not in ",;."),
        message,
    )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
