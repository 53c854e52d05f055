"""A new, empty Neo4j for each contender, with or without Neo4j's Graph Data Science library (GDS)."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from coterie.server import LocalServer, launch
from coterie.server.jars import fetch_role
from coterie.server.settings import Settings, cache_folder

GDS_LOCK = Path(__file__).with_name("gds.lock")


@contextmanager
def fresh_server(plugin: bool = True, gds: bool = False, heap: str = "2g") -> Iterator[str]:
    """Yields its home."""
    # The heap stays set for the clients, because one that uses the offline importer restarts the server.
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, COTERIE_HEAP=heap):
        with ExitStack() as patches:
            switch = "on" if plugin else "off"
            patches.enter_context(patch.dict(os.environ, COTERIE_PLUGIN=switch))
            if gds:
                patches.enter_context(_with_gds(Path(home)))
            LocalServer(home).start(keep=True)
        try:
            yield home
        finally:
            LocalServer(home).stop()


@contextmanager
def _with_gds(home: Path) -> Iterator[None]:
    """GDS must be among the plugins, and on the class path after Neo4j's own jars."""
    jars = fetch_role(GDS_LOCK, cache_folder(), "runtime")
    (home / "plugins").mkdir()
    for jar in jars:
        if jar.parent.name == "org.neo4j.gds":
            shutil.copy(jar, home / "plugins")
    usual_settings, usual_programs = Settings.neo4j_settings, launch.build_programs

    def programs(settings: Settings, *, progress: bool) -> launch.Programs:
        usual = usual_programs(settings, progress=progress)
        return replace(usual, class_path=[*usual.class_path, *jars])

    def settings(self: Settings) -> dict[str, str]:
        return usual_settings(self) | {"dbms.security.procedures.unrestricted": "coterie.*,gds.*"}

    with patch.object(launch, "build_programs", programs), patch.object(Settings, "neo4j_settings", settings):
        yield
