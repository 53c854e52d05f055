"""The error that every loader raises, and messages that know which options they mention."""

from collections.abc import Callable, Iterable
from types import EllipsisType
from typing import NamedTuple, Self


class Mention(NamedTuple):
    """An option in a message, a value, or both. Each front end has its own way to write these."""

    option: str | None  # "where.nodes" is the argument `nodes` of `where`
    value: str | EllipsisType | None  # as Python code; `...` if the reader is to supply one

    def __str__(self) -> str:
        name = self.option and self.option.rpartition(".")[2]
        if name is None or self.value is None:
            return str(name or self.value)
        return f"{name}={'' if self.value is ... else self.value}"


class Message(str):
    """Text in Python's spelling that keeps its mentions, as long as it is joined to other text with `+`."""

    parts: tuple[str | Mention, ...]

    def __new__(cls, *parts: str | Mention) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in getattr(part, "parts", [part]))
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __str__(self) -> Self:
        return self  # so that `str(error)` has the mentions too

    def spelled(self, spell: Callable[[Mention], str]) -> str:
        return "".join(spell(part) if isinstance(part, Mention) else part for part in self.parts)


class Doubt(Message):
    """A note about a guess that could be wrong. It goes into the report, and is also a warning."""


def option(name: str, value: str | EllipsisType | None = None) -> Message:
    """Mentions an option: `option("size")` reads `size`, and `option("header", "True")` `header=True`."""
    return Message(Mention(name, value))


def mentioned_options(message: object) -> list[str]:
    """The options that a message, an error or a warning mentions, by their Python names."""
    parts = Message(str(message)).parts
    return [part.option for part in parts if isinstance(part, Mention) and part.option]


def as_warnings(source: str, notes: Iterable[str]) -> list[str]:
    return [f"{source}: " + note for note in notes if isinstance(note, Doubt)]


def hint(name: str, effect: str) -> Message:
    """Ends a note with the option that overrides a guess, as in "; tz= names another"."""
    return "; " + option(name, ...) + " " + effect


def literal(value: object) -> Message:
    """Mentions a value that the user gave, cut to a readable length."""
    return Message(Mention(None, f"{value!r:.80}"))


class InputError(ValueError):
    """Bad input, in an argument or in a file."""

    @property
    def options(self) -> list[str]:
        """The options that the message mentions, by their Python names."""
        return mentioned_options(self)


class LoadError(InputError):
    """A file or table cannot be read. The message names the place, the cause and the fix."""
