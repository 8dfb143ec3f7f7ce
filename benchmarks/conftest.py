"""Data sets for the benchmarks. They are built once, by `benchmarks.simulators`."""

import compileall
import os
import shutil
from functools import partial
from pathlib import Path

import cpuinfo
import pytest

from benchmarks.simulators.cohort import make_cohort
from benchmarks.simulators.genome_pair import make_genome_pair
from benchmarks.simulators.hard_sample import make_hard_sample
from benchmarks.simulators.platforms import make_platforms
from benchmarks.simulators.real_genome import CHR20, MHC, make_real_genome
from tests.conftest import data  # noqa: F401  # a fixture
from tests.support.helpers import SHARED, tool

ROOT = Path(__file__).resolve().parents[1]
HELD_OUT = {"region": "chr20:4000000-5980000", "seed": 2}
CACHE = Path(os.environ.get("GIAB_BENCHMARK_DATA", ROOT / ".benchmark-data"))


def pytest_configure():
    """pip compiles what it installs. A checkout may have no bytecode, and every timed command would then make it."""
    for package in ("giab", "callers", "integrate", "reports"):
        compileall.compile_dir(ROOT / package, quiet=1)


def pytest_report_header():
    peer = shutil.which("bcftools") and tool("bcftools", "--version").splitlines()[0]
    return f"{cpuinfo.get_cpu_info().get('brand_raw')}, {len(os.sched_getaffinity(0))} cores; {peer or 'no bcftools'}"


@pytest.fixture(autouse=True)
def _say_which_data(request):
    kind = "real" if "data" in request.fixturenames else "simulated"
    print(f"\n\n{request.node.name} ({kind} data)", end="")


def missed(figure):
    """Marks a target that is not met yet. Once it is, the benchmark fails until the mark is taken off."""
    return pytest.mark.xfail(reason=figure, raises=AssertionError, strict=True)


def built(name, make):
    """The cached folder of this name. If there is none yet, `make` is given a path at which to create it."""
    folder, unfinished = CACHE / name, CACHE / f"{name}.partial"
    if not folder.is_dir():
        if not (SHARED / "data").is_dir():
            pytest.skip("the public test data (../shared) is absent")
        shutil.rmtree(unfinished, ignore_errors=True)
        make(unfinished)
        unfinished.rename(folder)
    return folder


@pytest.fixture(scope="session")
def platforms():
    return built("platforms-1", make_platforms)


@pytest.fixture(scope="session")
def held_out():
    """Another seed and region than the thresholds were tuned on."""
    return built("platforms-3", partial(make_platforms, seed=3, region="chr20:2900000-5900000"))


@pytest.fixture(scope="session")
def unseen():
    """Only for scoring: reading its errors to change the code would make it a tuning set."""
    return built("platforms-4", partial(make_platforms, seed=4, region="chr20:60000-3060000"))


@pytest.fixture(scope="session")
def hard():
    return built("hard-2", partial(make_hard_sample, seed=2, region="chr20:3500000-5500000"))


def hard_sample(seed):
    """Seeds 19 and 20 are only for scoring."""
    region = {
        3: "chr20:3000000-5000000",
        11: "chr20:3900000-5900000",
        12: "chr20:2000000-4000000",
        19: "chr20:1150000-3150000",
        20: "chr20:3700000-5700000",
    }[seed]
    return built(f"hard-{seed}", partial(make_hard_sample, seed=seed, region=region))


@pytest.fixture(scope="session")
def hard_with_blocks():
    return built("hard-blocks", partial(make_hard_sample, blocks=True))


def real_genome(stretch):
    """`held-out` is only for scoring."""
    options = HELD_OUT if stretch == "held-out" else {}
    return built(f"real-{stretch}", partial(make_real_genome, assembly=MHC if stretch == "mhc" else CHR20, **options))


@pytest.fixture(scope="session")
def held_out_cohort():
    return built("cohort-2", partial(make_cohort, seed=2, region="chr20:4000000-4300000"))


@pytest.fixture(scope="session")
def tenth():
    return built("pair-100", partial(make_genome_pair, copies=100))


@pytest.fixture(scope="session")
def genome():
    return built("pair-1000", partial(make_genome_pair, copies=1000))
