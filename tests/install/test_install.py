"""Installs Coterie into a new environment, as a user would, and runs the demo: `make test-install`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, folder, **variables):
    environment = {"COTERIE_HOME": str(folder / "home"), **variables}
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("origin", ["*manylinux*.whl", "*.tar.gz", "git"])
def test_the_demo_runs_after_an_install(origin, tmp_path):
    source = f"git+{ROOT.as_uri()}" if origin == "git" else next((ROOT / "dist").glob(origin))
    run(sys.executable, "-m", "venv", "venv", folder=tmp_path)
    scripts = tmp_path / "venv" / "bin"
    assert not any(shutil.which(name, path=scripts) for name in ("cc", "c++", "g++", "java"))
    path = str(scripts) if origin.endswith(".whl") else os.environ["PATH"]
    run(scripts / "pip", "install", source, folder=tmp_path, PATH=path)

    def coterie(*arguments):
        return run(scripts / "coterie", *arguments, folder=tmp_path, PATH=str(scripts))

    try:
        assert "Group of 6" in coterie("demo")
        call = "CALL coterie.cores('coterie_demo') YIELD id RETURN count(id) AS n"
        assert coterie("cypher", "--json", call).strip() == '[{"n": 3000}]'
    finally:
        coterie("server", "stop")
