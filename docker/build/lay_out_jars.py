"""Usage: lay_out_jars.py CACHE HOME. Make a Neo4j home of the locked jars; the compiler stays in CACHE."""

import shutil
import sys
from pathlib import Path

from coterie.errors import ServerError
from coterie.server.jars import fetch_jars, fetch_role

SERVER_LOCK = Path(__file__).with_name("neo4j.lock")
SHELL_LOCK = Path(__file__).with_name("cypher-shell.lock")


def lay_out(cache: Path, home: Path) -> None:
    server = fetch_jars(SERVER_LOCK, cache).class_path
    shell = fetch_role(SHELL_LOCK, cache, "runtime")
    if len({jar.name for jar in server}) < len(server):
        sys.exit(f"Two jars of {SERVER_LOCK.name} have the same file name, and cannot share lib/.")
    for folder in "lib", "cypher-shell", "conf", "plugins":
        (home / folder).mkdir(parents=True)
    for jar in server:
        shutil.move(jar, home / "lib")
    # The shell has a folder of its own, because it needs other versions of some libraries.
    for jar in shell:
        if jar in server:
            (home / "cypher-shell" / jar.name).symlink_to(Path("..", "lib", jar.name))
        else:
            shutil.move(jar, home / "cypher-shell")
    for jar in home.glob("*/*.jar"):
        jar.chmod(0o644)
    # The lists say whose source a distributor of the image has to offer.
    for lock in SERVER_LOCK, SHELL_LOCK:
        shutil.copyfile(lock, home / lock.name)


if __name__ == "__main__":
    try:
        lay_out(*map(Path, sys.argv[1:]))
    except ServerError as error:
        sys.exit(str(error))
