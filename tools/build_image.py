"""Build the image with Docker or Podman, through the mirrors and CA bundle that this machine uses."""

import argparse
import ast
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from container_engine import NoEngineError, find_engine, is_podman

ROOT = Path(__file__).resolve().parents[1]
PIP_KEYS = ("index-url", "extra-index-url", "trusted-host", "proxy")


def pip_settings() -> dict[str, str]:
    """What `pip install` would use here. The environment wins over its files."""
    command = [sys.executable, "-m", "pip", "config", "list"]
    listing = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    listed = dict(line.split("=", 1) for line in listing.splitlines() if "=" in line)
    return {
        key: " ".join(ast.literal_eval(listed[f"{section}.{key}"]).split())
        for section in ("global", "install", ":env:")
        for key in (*PIP_KEYS, "cert")
        if f"{section}.{key}" in listed
    }


def network_options(scratch: Path) -> list[str]:
    """As secrets, which stay out of the image: a mirror's address may hold a password."""
    options = ["--build-arg", "COTERIE_MAVEN_MIRROR"] if os.environ.get("COTERIE_MAVEN_MIRROR") else []
    pip = pip_settings()
    bundle = pip.pop("cert", None) or os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE")
    if bundle:
        options += ["--secret", f"id=ca,src={bundle}"]
        pip["cert"] = "/run/secrets/ca"
    conf = scratch / "pip.conf"
    conf.write_text("".join(["[global]\n", *(f"{key} = {value}\n" for key, value in pip.items())]))
    return [*options, "--secret", f"id=pip,src={conf}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tag")
    parser.add_argument("--base", help="the image to start from, if not the Dockerfile's")
    arguments = parser.parse_args()
    try:
        engine = find_engine()
    except NoEngineError as error:
        sys.exit(str(error))

    command = [engine, "build", "--file", "docker/Dockerfile", "--tag", arguments.tag]
    if arguments.base:
        command += ["--build-arg", f"BASE={arguments.base}"]
    if is_podman(engine):
        # Its own format has no place for a health check, and it builds one stage at a time unless told.
        command += ["--format", "docker", "--layers", "--jobs", "0", "--network", "host"]
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(subprocess.call([*command, *network_options(Path(scratch)), "."], cwd=ROOT))


if __name__ == "__main__":
    main()
