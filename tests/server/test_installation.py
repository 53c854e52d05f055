"""`coterie plugin install`. tests/container runs a server on what it installs."""

import subprocess
import sys
import zipfile

import pytest

from coterie.errors import ArgumentError, ServerError
from coterie.server.installation import install_plugin
from coterie.server.jars import fetch_role
from coterie.server.lockfile import NEO4J_LOCK
from coterie.server.settings import cache_folder

UNRESTRICTED, ALLOWED = "dbms.security.procedures.unrestricted", "dbms.security.procedures.allowlist"


@pytest.fixture
def home(tmp_path):
    home = tmp_path / "their neo4j"
    for folder in "lib", "conf":
        (home / folder).mkdir(parents=True)
    for jar in fetch_role(NEO4J_LOCK, cache_folder(), "runtime"):
        (home / "lib" / f"{jar.stem}{'-2' * (home / 'lib' / jar.name).exists()}.jar").symlink_to(jar)
    return home


def test_the_command_installs_and_names_the_setting(home):
    command = [sys.executable, "-m", "coterie", "plugin", "install", home]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.splitlines()[-1] == f"{UNRESTRICTED}=coterie.*"
    assert zipfile.Path(home / "plugins" / "coterie.jar", "coterie/plugin/Procedures.class").exists()
    assert f"python={sys.executable}\n" in (home / "plugins" / "coterie.properties").read_text()
    assert not list((home / "conf").iterdir())


@pytest.mark.parametrize(
    ("conf", "needed"),
    [
        (f"#{UNRESTRICTED}=*\n", [f"{UNRESTRICTED}=coterie.*"]),
        (f"{UNRESTRICTED} = apoc.*, \\\r\n gds.*\r\n", [f"{UNRESTRICTED}=apoc.*,gds.*,coterie.*"]),
        (
            f"{UNRESTRICTED}=*\n{ALLOWED}=apoc.*,coterie.group\n",
            [f"{ALLOWED}=apoc.*,coterie.group,coterie.*"],
        ),
        (f"{UNRESTRICTED}=apoc.*,coterie.*", []),
    ],
)
def test_the_users_own_lists_are_kept(home, conf, needed):
    (home / "conf" / "neo4j.conf").write_text(conf)
    assert install_plugin(home).settings == needed


def test_a_packaged_layout_and_a_second_install(home, tmp_path):
    conf, settings = tmp_path / "neo4j.conf", tmp_path / "extensions" / "coterie.properties"
    conf.write_text(f"server.directories.plugins={settings.parent}\n")
    assert install_plugin(home, conf).jar == settings.with_name("coterie.jar")
    settings.write_text("python = /old/python\nworkers=7\n")
    install_plugin(home, conf)
    assert settings.read_text() == f"python={sys.executable}\nworkers=7\n"


def test_what_is_no_suitable_server_is_refused(tmp_path):
    with pytest.raises(ArgumentError, match="has no jars of Neo4j"):
        install_plugin(tmp_path)
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "neo4j-kernel-4.4.30.jar").touch()
    with pytest.raises(ArgumentError, match=r"needs Neo4j 5\.26 or newer.*4\.4\.30"):
        install_plugin(tmp_path)
    assert not (tmp_path / "plugins").exists()


def test_a_future_release_that_does_not_compile_is_named_as_the_cause(tmp_path):
    (tmp_path / "lib").mkdir()
    zipfile.ZipFile(tmp_path / "lib" / "neo4j-kernel-2099.01.0.jar", "w").close()
    with pytest.raises(ServerError, match=r"Neo4j 2099\.01\.0 is newer than .* Upgrade Coterie") as raised:
        install_plugin(tmp_path)
    assert "reinstall" not in str(raised.value)
