import zipfile

import pytest

from coterie.errors import ServerError
from coterie.server.compiler import compile_jar
from coterie.server.jars import fetch_jars
from coterie.server.lockfile import NEO4J_LOCK
from coterie.server.settings import cache_folder


@pytest.fixture
def build(tmp_path):
    compiler = fetch_jars(NEO4J_LOCK, cache_folder()).compiler
    source = tmp_path / "my sourcés" / "A.java"
    source.parent.mkdir()

    def build(text):
        source.write_text(text, encoding="utf-8")
        return compile_jar([source], [], compiler=compiler, cache=tmp_path / "my caché")

    return build


def test_a_jar_is_built_once_for_each_content(build):
    jar = build("package p; class A {}")
    built = jar.stat().st_mtime_ns
    assert zipfile.Path(jar, "p/A.class").exists()
    assert zipfile.Path(build("package q; class A {}"), "q/A.class").exists()
    assert build("package p; class A {}").stat().st_mtime_ns == built


def test_a_damaged_jar_is_built_again(build):
    build("class A {}").write_bytes(b"no zip")
    assert zipfile.Path(build("class A {}"), "A.class").exists()


def test_a_compile_error_points_at_the_log(build, tmp_path):
    with pytest.raises(ServerError, match="Could not compile") as raised:
        build("class A { Unknown field; }")
    (log,) = (tmp_path / "my caché" / "compiled").iterdir()
    assert str(log) in str(raised.value)
    assert "Unknown cannot be resolved" in log.read_text(encoding="utf-8")
