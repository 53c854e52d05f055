"""Compiles every kernel in cyext/. Everything else about the package is in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# COTERIE_CHECKED=1 restores the bounds checks that a release build leaves out.
CHECKED = os.environ.get("COTERIE_CHECKED") == "1"
# COTERIE_SANITIZED="ids flows" builds only those kernels, checked and with GCC's or Clang's sanitizers.
SANITIZED = os.environ.get("COTERIE_SANITIZED", "").split()
CHECKED = CHECKED or bool(SANITIZED)
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if SANITIZED else []

if sys.platform == "win32":
    FLAGS = ["/std:c++17", "/O2"]
else:
    # No fused multiply-add: sums, and so ties, must come out the same on every processor.
    FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off"]
    if CHECKED:
        FLAGS += ["-g", "-D_GLIBCXX_ASSERTIONS"]

kernels = [
    Extension(
        f"coterie.cyext.{source.stem}",
        [source.as_posix()],
        language="c++",
        include_dirs=["cyext"],
        depends=[header.as_posix() for header in Path("cyext").rglob("*.h")],
        extra_compile_args=[*FLAGS, "-O1", *SANITIZERS] if SANITIZED else FLAGS,
        extra_link_args=SANITIZERS,
    )
    for source in sorted(Path("cyext").glob("*.pyx"))
    if not SANITIZED or source.stem in SANITIZED
]

setup(
    ext_modules=cythonize(
        kernels,
        build_dir="build/cython-checked" if CHECKED else "build/cython",
        include_path=["cyext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
