"""Maps the four folders to one package, and compiles every kernel. The rest is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = {
    "coterie": "engine",
    "coterie.cyext": "cyext",
    "coterie.cypher": "cypher",
    "coterie.loaders": "loaders",
}
# Cython's support for memory views, compiled once and not into every kernel.
SHARED = "coterie.cyext._views"

# COTERIE_SANITIZED="ids flows", or "all", builds only those kernels, with bounds checks and the sanitizers.
SANITIZED = os.environ.get("COTERIE_SANITIZED", "").split()
CHECKED = bool(SANITIZED)
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if SANITIZED else []

if sys.platform == "win32":
    FLAGS = ["/std:c++17", "/O2"]
else:
    # No fused multiply-add: sums, and so ties, must come out the same on every processor.
    FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-Wno-unused-function"]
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


kernels = [
    extension(f"coterie.cyext.{source.stem}", source.as_posix())
    for source in sorted(Path("cyext").glob("*.pyx"))
    if SANITIZED in ([], ["all"]) or source.stem in SANITIZED
]

setup(
    package_dir=FOLDERS,
    packages=[
        package
        for name, folder in FOLDERS.items()
        for package in [name, *(f"{name}.{inner}" for inner in find_packages(folder))]
    ],
    ext_modules=cythonize(
        [*kernels, extension(SHARED, "cyext/_views.cpp")],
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
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
