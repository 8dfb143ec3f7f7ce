"""Builds the Cython kernels. Everything else about the package is in pyproject.toml.

`python setup.py build_ext --inplace` rebuilds those that changed; with `--debug --force`, they keep their symbols.
"""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGES = ("giab", "callers", "integrate", "reports")
# Cython's own support code, such as memory views, is compiled once into this module rather than into every kernel.
SHARED_MODULE = "giab._cython_shared"
# A fused multiply-add rounds differently, so results would depend on the processor.
COMPILER_FLAGS = ["-O3", "-ffp-contract=off"]
STRIP_FLAGS = ["-Wl,-S,-x"] if sys.platform == "darwin" else ["-s"]


def find_kernels() -> list[Extension]:
    sources = [source for package in PACKAGES for source in Path(package).glob("**/*.pyx")]
    sources.sort(key=lambda source: (-source.stat().st_size, source))  # longest first, so the cores finish together
    return [Extension(".".join(source.with_suffix("").parts), [str(source)]) for source in sources]


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class BuildKernels(build_ext):
    """Translates and compiles on every core, under build/. Metadata and the sdist need neither step."""

    def run(self) -> None:
        self.parallel = self.parallel or usable_cores()
        self.translate()
        for extension in self.extensions:
            extension.depends = [*extension.depends, "setup.py"]  # for the flags
            extension.extra_compile_args = COMPILER_FLAGS if self.debug else [*COMPILER_FLAGS, "-g0"]
            extension.extra_link_args = [] if self.debug else STRIP_FLAGS

        given_folder = self.build_lib
        if self.inplace:  # an editable install gives a new, empty folder each time, so nothing would be reused
            self.build_lib = "build/kernels"
        super().run()
        self.build_lib = given_folder

    def translate(self) -> None:
        from Cython.Build import cythonize

        translated = cythonize(
            self.extensions,
            build_dir="build/cython",
            force=self.force,
            nthreads=self.parallel,
            shared_utility_qualified_name=SHARED_MODULE,
        )
        c_sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = c_sources[extension.name]


if __name__ == "__main__":  # where processes are spawned rather than forked, Cython's workers import this file
    setup(ext_modules=[Extension(SHARED_MODULE, []), *find_kernels()], cmdclass={"build_ext": BuildKernels})
