"""Maps the four folders to one package, and compiles every kernel. The rest is in pyproject.toml."""

import itertools
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

FOLDERS = {
    "coterie": "engine",
    "coterie.cyext": "cyext",
    "coterie.cypher": "cypher",
    "coterie.loaders": "loaders",
}
# Cython's support for memory views, compiled once and not into every kernel.
SHARED = "coterie.cyext._views"
N_CORES = os.cpu_count() or 1

# The Makefile asks for "none" where it builds them apart, and for "unoptimized" to show the demo sooner.
KERNELS = os.environ.get("COTERIE_KERNELS")
# COTERIE_SANITIZED="ids flows", or "all", builds only those kernels, with bounds checks and the sanitizers.
SANITIZED = os.environ.get("COTERIE_SANITIZED", "").split()
CHECKED = bool(SANITIZED)
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if SANITIZED else []

if sys.platform == "win32":
    FLAGS = ["/std:c++17", "/O2"]
else:
    # No fused multiply-add: sums, and so ties, must come out the same on every processor.
    FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-Wno-unused-function"]
    if KERNELS == "unoptimized":
        FLAGS += ["-O0"]
    if CHECKED:
        FLAGS += ["-g1", "-D_GLIBCXX_ASSERTIONS"]


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source],
        language=None if name == SHARED else "c++",  # Cython fails if the shared module names one
        include_dirs=["cyext/include"],
        depends=[header.as_posix() for header in Path("cyext").rglob("*.h")],
        extra_compile_args=[*FLAGS, "-O1", *SANITIZERS] if SANITIZED else FLAGS,
        extra_link_args=SANITIZERS,
    )


def compiled_modules() -> list[Extension]:
    if KERNELS == "none":
        return []
    kernels = [
        extension(f"coterie.cyext.{source.stem}", source.as_posix())
        for source in sorted(Path("cyext").glob("*.pyx"))
        if SANITIZED in ([], ["all"]) or source.stem in SANITIZED
    ]
    modules = cythonize(
        [*kernels, extension(SHARED, "cyext/_views.cpp")],
        nthreads=N_CORES if sys.platform == "linux" else 0,
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        include_path=["cyext", "cyext/include"],
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "show_performance_hints": not CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    )
    # The largest first, so that no core is left with a long one at the end.
    return sorted(modules, key=lambda module: -Path(module.sources[0]).stat().st_size)


class BuildWithProgress(build_ext):
    _n_built = itertools.count(1)

    def build_extension(self, module: Extension) -> None:
        super().build_extension(module)
        print(f"[{next(self._n_built)}/{len(self.extensions)}] Compiled {module.name}\n", end="", flush=True)


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        package_dir=FOLDERS,
        packages=[
            package
            for name, folder in FOLDERS.items()
            for package in [name, *(f"{name}.{inner}" for inner in find_packages(folder))]
        ],
        ext_modules=compiled_modules(),
        cmdclass={"build_ext": BuildWithProgress},
        options={"build_ext": {"parallel": N_CORES}},
    )
