"""Words errors and warnings for a form, which has fields where Python has options."""

import re
from collections.abc import Collection

from coterie.loaders import Mention, Message, mentioned_options


def for_form(message: object, fields: Collection[str]) -> str:
    """The message without the remedies that need a field which the form lacks."""
    first, *remedies = _clauses(message)
    usable = [clause for clause in remedies if set(mentioned_options(clause)) <= set(fields)]
    return "; ".join(map(_spelled, [first, *usable]))


def _clauses(message: object) -> list[Message]:
    clauses = [Message()]
    for part in Message(str(message)).parts:
        first, *rest = [part] if isinstance(part, Mention) else part.split("; ")
        clauses[-1] = Message(clauses[-1], first)
        clauses += map(Message, rest)
    return clauses


def _spelled(clause: Message) -> str:
    text = clause.spelled(_as_field)
    return re.sub(r"\bpass\b", "set", text) if mentioned_options(clause) else text


def _as_field(mention: Mention) -> str:
    if mention.option is None:
        return str(mention)
    label = mention.option.rpartition(".")[2].replace("_", " ")
    if not isinstance(mention.value, str):
        return label if mention.value is None else f"the field “{label}”"
    return f"{label} to { {'True': 'yes', 'False': 'no'}.get(mention.value, mention.value) }"
