"""A new, empty Neo4j for each contender."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

from coterie.server import LocalServer


@contextmanager
def fresh_server(plugin: bool = True) -> Iterator[str]:
    """Yields its home."""
    with tempfile.TemporaryDirectory() as home:
        with patch.dict(os.environ, COTERIE_PLUGIN="on" if plugin else "off", COTERIE_HEAP="2g"):
            LocalServer(home).start(keep=True)
        try:
            yield home
        finally:
            LocalServer(home).stop()
