import os
from pathlib import Path

import platformdirs
import pytest

from coterie.errors import ServerError
from coterie.server import LocalServer
from coterie.server.settings import Settings


def test_the_home_is_the_argument_then_the_variable_then_the_data_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COTERIE_HOME", "~/graphs")
    assert LocalServer("here").home == Path.cwd() / "here"
    assert LocalServer().home == Path.home() / "graphs"
    monkeypatch.delenv("COTERIE_HOME")
    assert LocalServer().home == platformdirs.user_data_path("coterie", appauthor=False)


@pytest.mark.parametrize(
    ("text", "option"), [("", "-Xmx2048m"), ("512M", "-Xmx512m"), ("1.5 GB", "-Xmx1536m")]
)
def test_heap_sizes(monkeypatch, text, option):
    monkeypatch.setenv("COTERIE_HEAP", text)
    assert option in Settings.from_environment().jvm_options()


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("COTERIE_HEAP", "lots"),
        ("COTERIE_HEAP", "2048"),
        ("COTERIE_HEAP", "1m"),
        ("COTERIE_HEAP", "999999g"),
        ("COTERIE_PAGE_CACHE", "-1g"),
        ("COTERIE_IDLE_SECONDS", "0"),
        ("COTERIE_IDLE_SECONDS", "nan"),
        ("COTERIE_START_SECONDS", "2m"),
        ("COTERIE_JAVA_OPTIONS", "-Xss2m Main"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_created(monkeypatch, tmp_path, variable, text):
    monkeypatch.setenv(variable, text)
    with pytest.raises(ServerError, match=f"{variable} is '{text}'. Set it to"):
        LocalServer(tmp_path / "home").start()
    assert not (tmp_path / "home").exists()


def test_a_cache_that_would_split_the_class_path(monkeypatch, tmp_path):
    monkeypatch.setenv("COTERIE_CACHE", str(tmp_path / f"a{os.pathsep}b"))
    with pytest.raises(ServerError, match="Set COTERIE_CACHE"):
        LocalServer(tmp_path / "home").start()


def test_a_home_whose_name_is_not_utf8(tmp_path):
    with pytest.raises(ServerError, match="not UTF-8"):
        LocalServer(tmp_path / os.fsdecode(b"caf\xe9")).start()
