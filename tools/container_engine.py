"""Find a container engine that works: the one in CONTAINER_ENGINE, or else Docker, or else Podman."""

import os
import shutil
import subprocess


class NoEngineError(Exception):
    """The text says what is wrong with each engine that was tried."""


def find_engine() -> str:
    chosen = os.environ.get("CONTAINER_ENGINE")
    problems = []
    for name in [chosen] if chosen else ["docker", "podman"]:
        if (problem := _problem(name)) is None:
            return name
        problems.append(f"  {name}: {problem}")
    advice = "Install and start Docker or Podman, or name its command in CONTAINER_ENGINE."
    raise NoEngineError("\n".join(["No container engine works here.", *problems, advice]))


def is_podman(engine: str) -> bool:
    """Podman may be installed under the name docker."""
    return (
        "podman" in subprocess.check_output([engine, "--help"], text=True, stderr=subprocess.STDOUT).lower()
    )


def _problem(name: str) -> str | None:
    if shutil.which(name) is None:
        return "not installed"
    try:
        info = subprocess.run([name, "info"], capture_output=True, text=True, timeout=60, check=False)
    except subprocess.TimeoutExpired:
        return "no answer within a minute"
    return (info.stderr.strip() or "`info` failed").splitlines()[0] if info.returncode else None
