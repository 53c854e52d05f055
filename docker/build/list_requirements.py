"""Write what pyproject.toml requires to build and to run, as two files for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
Path("build.txt").write_text("\n".join(project["build-system"]["requires"]), encoding="utf-8")
Path("run.txt").write_text("\n".join(project["project"]["dependencies"]), encoding="utf-8")
