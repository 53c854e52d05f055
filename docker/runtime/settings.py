"""Neo4j's settings: the home's neo4j.conf, overridden by the container's variables."""

import os
import re
from pathlib import Path

from variables import is_setting

HOME = Path(os.environ["NEO4J_HOME"])
PROCEDURES = "coterie.*"


def read_settings(variables: dict[str, str]) -> dict[str, str]:
    lines = (HOME / "conf" / "neo4j.conf").read_text(encoding="utf-8").splitlines()
    pairs = (line.partition("=") for line in lines if line.strip() and not line.lstrip().startswith("#"))
    settings = {key.strip(): value.strip() for key, _, value in pairs}
    for name, value in variables.items():
        if is_setting(name):
            settings[name.replace("_", ".").replace("..", "_")] = value
    # A list that was written for other plugins must not lock ours out.
    for key in "dbms.security.procedures.unrestricted", "dbms.security.procedures.allowlist":
        if key in settings and PROCEDURES not in re.split(r"\s*,\s*", settings[key]):
            settings[key] += f",{PROCEDURES}"
    return settings


def write_settings(settings: dict[str, str], file: Path) -> None:
    file.write_text("".join(f"{_escaped(key)}={_escaped(value)}\n" for key, value in settings.items()))


def _escaped(text: str) -> str:
    """Java reads the file as ISO 8859-1, with a backslash for an escape."""

    def units(character: re.Match[str]) -> str:
        return "\\u" + character[0].encode("utf-16-be", "surrogatepass").hex(" ", 2).replace(" ", "\\u")

    return re.sub(r"[^ -~]|\\", units, text)
