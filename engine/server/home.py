"""The folder of one local Neo4j: its store, its password, and the files that say whether it runs."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from coterie.errors import ServerError
from coterie.server.files import require_room, write_private
from coterie.server.java import check_java_can_name

MIN_FREE_BYTES = 32 << 20
MIN_PASSWORD_LENGTH = 8  # Neo4j's rule


class Home:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.password_file = path / "password"
        self.log_file = path / "logs" / "launcher.log"
        self.plugins = path / "plugins"
        self.lock_file = path / "run" / "lock"
        self.pid_file = path / "run" / "pid"
        self.fixed_port_file = path / "run" / "fixed_port"  # lasts through restarts, until a stop
        # The rest are shared with the launcher.
        self.classes_file = path / "run" / "classes"  # what the JVM has loaded, for the class archive
        self.port_file = path / "run" / "port"  # exists while clients are welcome
        self.keep_file = path / "run" / "keep"  # turns the idle stop off
        self.unfinished_file = path / "data" / "unfinished"  # marks a store that no client has seen

    def create(self) -> None:
        check_java_can_name(self.path, "COTERIE_HOME")
        if (self.path / "conf" / "neo4j.conf").exists():
            raise ServerError(
                f"{self.path} belongs to another Neo4j installation, whose password Coterie would replace. "
                "Connect to that one by its URI, or choose another home."
            )
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (
            self.lock_file.parent,
            self.log_file.parent,
            self.plugins,
            self.unfinished_file.parent,
        ):
            folder.mkdir(mode=0o700, exist_ok=True)

    def prepare_launch(self) -> None:
        """Clear what the last server left. The caller holds the lock, and no server runs."""
        for file in (self.pid_file, self.port_file, self.keep_file):
            file.unlink(missing_ok=True)
        data = self.unfinished_file.parent
        if self.unfinished_file.exists():
            # Neo4j cannot always open a store whose creation was cut short, and there is nothing in it.
            for part in ("databases", "transactions", "dbms"):
                with suppress(FileNotFoundError):
                    shutil.rmtree(data / part)
        elif not (data / "databases").exists() and not (data / "transactions").exists():
            self.unfinished_file.touch()
        self.require_room()

    def relative(self, file: Path) -> Path:
        """A file as the launcher names it, whose working directory is this folder."""
        return file.relative_to(self.path)

    def require_room(self) -> None:
        require_room(self.path, MIN_FREE_BYTES)

    def read_password(self) -> str | None:
        try:
            password = self.password_file.read_text(encoding="utf-8").strip()
        except (FileNotFoundError, UnicodeDecodeError):
            return None
        return password if len(password) >= MIN_PASSWORD_LENGTH and password.isprintable() else None

    def ensure_password(self) -> str:
        """The saved password, or a new one if that is lost. The launcher makes the store agree."""
        password = self.read_password()
        if password is None:
            password = secrets.token_hex(24)
            write_private(self.password_file, password)
        else:
            self.password_file.chmod(0o600)  # a copy or a restored backup may have widened it
        return password

    def read_pid(self) -> int | None:
        return _read_number(self.pid_file)

    def read_port(self) -> int | None:
        return _read_number(self.port_file)

    def read_fixed_port(self) -> int | None:
        return _read_number(self.fixed_port_file)

    def claim_port(self, *, keep: bool) -> int | None:
        """The port, with the promise that the server will not stop for a whole idle period.

        Touching before reading is our half of the agreement with `retire` in Lifetime.java.
        """
        if not self.port_file.exists():
            return None  # and no keep file, or an interrupted start would leave a server that stays for ever
        try:
            if keep:
                self.keep_file.touch()
            os.utime(self.port_file)
        except FileNotFoundError:
            return None
        return self.read_port()


def _read_number(path: Path) -> int | None:
    try:
        number = int(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return number if 0 < number < 1 << 31 else None
