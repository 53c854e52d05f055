"""Says what to install if this machine cannot build Coterie. Any Python can run it."""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile

OLDEST_PYTHON = (3, 11)


def compiles(source):
    compiler = shlex.split(os.environ.get("CXX") or sysconfig.get_config_var("CXX") or "c++")
    headers = sysconfig.get_paths()["include"]
    with tempfile.TemporaryDirectory() as folder:
        command = compiler + ["-std=c++17", "-I", headers, "-x", "c++", "-c", "-", "-o", folder + "/probe.o"]
        try:
            return subprocess.run(command, input=source.encode(), stderr=subprocess.DEVNULL).returncode == 0
        except OSError:
            return False


def missing():
    if sys.version_info < OLDEST_PYTHON:
        return (
            "Python 3.11 or newer, and this one is " + sys.version.split()[0] + ". "
            "Install one, and name it: make PYTHON=python3.12"
        )
    import importlib.util

    if importlib.util.find_spec("ensurepip") is None:
        return "Python's venv module. On Debian or Ubuntu: sudo apt install python3-venv"
    if not compiles("#include <optional>\n"):
        return (
            "a C++17 compiler. On Debian or Ubuntu: sudo apt install g++. On Fedora: sudo dnf install "
            "gcc-c++. On macOS: xcode-select --install"
        )
    if not compiles("#include <Python.h>\n"):
        return (
            "Python's header files. On Debian or Ubuntu: sudo apt install python3-dev. On Fedora: sudo dnf "
            "install python3-devel"
        )
    return None


if __name__ == "__main__":
    lack = missing()
    sys.exit(lack and "Coterie needs " + lack)
