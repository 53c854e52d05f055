"""What NEO4J_AUTH asks for."""

import re
from dataclasses import dataclass, field

from variables import ConfigurationError

USER = "neo4j"
MIN_LENGTH_SETTING = "dbms.security.auth_minimum_password_length"


@dataclass(frozen=True)
class Login:
    is_required: bool = True
    password: str = field(default="", repr=False)  # if empty, a new store has Neo4j's default
    must_change: bool = False


def parse_login(text: str | None) -> Login:
    if text is None:
        return Login()
    if text == "none":
        return Login(is_required=False)
    parts = re.fullmatch(r"([^/\n]+)/([^/\n]+)(?:/((?i:true))?)?", text)
    if parts is None:
        raise ConfigurationError(
            "NEO4J_AUTH must be neo4j/PASSWORD, on one line and with no slash in the password, or none."
        )
    if parts[1] != USER:
        raise ConfigurationError("NEO4J_AUTH must begin with neo4j/, because the first user is always neo4j.")
    return Login(password=parts[2], must_change=bool(parts[3]))


def check_password(password: str, settings: dict[str, str]) -> None:
    """Neo4j would refuse these too, but seconds later, and without naming the variable."""
    least = settings.get(MIN_LENGTH_SETTING, "8")
    if not least.isdecimal():
        raise ConfigurationError(f"{MIN_LENGTH_SETTING} is {least!r}. Set it to a whole number.")
    if password == "neo4j":
        raise ConfigurationError("The password in NEO4J_AUTH is Neo4j's default. Choose another.")
    if len(password) < int(least):
        raise ConfigurationError(f"The password in NEO4J_AUTH must have at least {least} characters.")
    if re.search("[\ud800-\udfff]", password):
        raise ConfigurationError("The password in NEO4J_AUTH is not UTF-8 text.")
