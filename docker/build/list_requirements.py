"""Write what pyproject.toml requires to build and to run, as two files for pip."""

import tomllib
from pathlib import Path

EXTRAS = ("calendar", "cluster", "excel", "learn")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
Path("build.txt").write_text("\n".join(project["build-system"]["requires"]), encoding="utf-8")
extras = [each for name in EXTRAS for each in project["project"]["optional-dependencies"][name]]
Path("run.txt").write_text("\n".join(project["project"]["dependencies"] + extras), encoding="utf-8")
