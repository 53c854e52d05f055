"""The container's NEO4J_* variables, read as the official image reads them."""

import os
from pathlib import Path

# NEO4J_AUTH_PATH is the older name of NEO4J_AUTH_FILE.
_FILE_SUFFIXES = ("_PATH", "_FILE")


class ConfigurationError(Exception):
    """The container was given something that it cannot use. The text says what, and holds no secret."""


def neo4j_variables() -> dict[str, str]:
    """Values by name, without the prefix. NAME_FILE gives NAME the content of a file, and wins over it."""
    given = {
        name.removeprefix("NEO4J_"): value
        for name, value in os.environ.items()
        if name.startswith("NEO4J_") and value
    }
    for suffix in _FILE_SUFFIXES:
        for name in [name for name in given if name.endswith(suffix)]:
            target = name.removesuffix(suffix)
            if target == "AUTH" or is_setting(target):
                given[target] = _read(f"NEO4J_{name}", given.pop(name))
    return given


def is_setting(name: str) -> bool:
    """Names in capitals are for clients, or come from Kubernetes, which sets NEO4J_PORT for a service."""
    return name[:1].islower()


def _read(variable: str, path: str) -> str:
    try:
        text = Path(path).read_text(encoding="utf-8").rstrip("\r\n")
    except OSError as error:
        raise ConfigurationError(
            f"{variable} names {path}, which user {os.getuid()} cannot read: {error.strerror}."
        ) from None
    except UnicodeDecodeError:
        raise ConfigurationError(f"{variable} names {path}, which is not UTF-8 text.") from None
    if not text:
        raise ConfigurationError(f"{variable} names {path}, which is empty.")
    return text
