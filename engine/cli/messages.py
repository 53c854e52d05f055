"""Spells the options that a message mentions as the command line's flags."""

from coterie.cli.output import printable
from coterie.cli.read_options import READ_OPTIONS
from coterie.loaders import Mention, Message
from coterie.procedures import VIEW_KEYS
from coterie.queries import QUERIES

_SWITCHES = {
    **{
        Mention(name, "True"): f"--{name}"
        for name in ("replace", "force", "append", "env", "overwrite", "header", "directed", "dates")
    },
    Mention("header", "False"): "--no-header",
    Mention("two_mode", "True"): "--two-mode",
    Mention("two_mode", "False"): "--one-mode",
    Mention("key", "None"): "--no-key",
    Mention("directed", "False"): "--undirected",
}
_FLAGS = {option.name for option in READ_OPTIONS} | {name for query in QUERIES for name in query.parameters}
_FLAGS |= {*VIEW_KEYS, "where.nodes", "where.edges", "dates", "missing", "append", "keep", "env"}


def for_terminal(message: object) -> str:
    """The text of an error, a warning or a report, with flags for options and with no control codes."""
    return "\n".join(map(printable, Message(str(message)).spelled(_as_flag).splitlines()))


def _as_flag(mention: Mention) -> str:
    if mention in _SWITCHES:
        return _SWITCHES[mention]
    if mention.option not in _FLAGS:
        return str(mention)
    flag = "--" + mention.option.replace("_", "-").replace(".", "-")
    return f"{flag} {mention.value}" if isinstance(mention.value, str) else flag
