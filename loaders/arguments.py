"""Checks the format options that a user gives."""

import codecs
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from coterie.loaders.errors import LoadError, option
from coterie.loaders.options import Options
from coterie.loaders.values.times.scalars import to_nanoseconds
from coterie.loaders.values.times.zones import find_zone

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
DATE_ORDERS = ("dmy", "mdy", "ymd")


def parse_options(given: Mapping[str, Any]) -> Options:
    """Checks the options. Each may be given as text, as it is on a command line."""
    known = [option.name for option in fields(Options) if option.name not in ("workers", "passed_over")]
    values = {}
    for name, value in given.items():
        if name not in known:
            raise LoadError(f"unknown option {name!r}; the format options are {', '.join(known)}")
        if value is not None:
            values[name] = _parse_option(name, value)
    return Options(**values)


def _parse_option(name: str, value: object) -> Any:
    text = str(value)
    match name:
        case "separator":
            text = SEPARATOR_NAMES.get(text, text)
            if text in (" ", "\t") or (text and _is_punctuation(text)):
                return text
            expected = 'punctuation such as "," or "::", "tab" or "space"'
        case "header" | "two_mode":
            if text.lower() in ("true", "false"):
                return text.lower() == "true"
            expected = "True or False"
        case "skip":
            if text.isdecimal():
                return int(text)
            expected = "a number of lines"
        case "comment":
            if isinstance(value, str) and _is_punctuation(text):
                return text
            expected = 'the marks that start a comment, such as "#%", or "" for none'
        case "quote":
            if len(text) <= 1 and _is_punctuation(text):
                return text
            expected = 'one punctuation mark, or "" for none'
        case "encoding":
            if _is_text_encoding(text):
                return codecs.lookup(text).name
            expected = 'the name of an encoding, such as "utf-8" or "cp1252"'
        case "decimal":
            if text in (".", ","):
                return text
            expected = '"." or ","'
        case "tz":
            if (zone := find_zone(value)) is not None:
                return zone
            expected = 'a time zone such as "Europe/Paris" or "UTC"'
        case "sheet":
            return text
        case "flow_timeout":
            if (nanoseconds := to_nanoseconds(value)) is not None:
                return nanoseconds
            expected = 'a number of seconds that is not negative, or text such as "100us"'
        case "shared_links":
            if text in ("pairs", "hub"):
                return text
            expected = '"pairs" or "hub"'
        case "max_expansion":
            if text.isdecimal() and int(text) > 0:
                return int(text)
            expected = "a positive whole number"
        case _:
            if text in DATE_ORDERS:
                return text
            expected = '"dmy", "mdy" or "ymd"'
    raise LoadError(option(name, repr(value)) + f" cannot be used; give {expected}")


def _is_punctuation(text: str) -> bool:
    return all("!" <= mark <= "~" and not mark.isalnum() for mark in text)


def _is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True
