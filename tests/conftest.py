import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from giab import cli, simulate
from tests.support.helpers import SERIAL, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("GIAB_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public test data (../shared) is absent")
    return SHARED / "data"


@pytest.fixture(scope="session")
def oracles():
    if missing := [tool for tool in ("samtools", "bcftools", "bedtools", "bgzip") if not shutil.which(tool)]:
        pytest.skip(f"not installed: {', '.join(missing)}")


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("simulated"), length=220_000, depth=24, seed=5, execution=SERIAL)


@dataclass
class Run:
    status: int
    out: str
    err: str

    def refused(self, *words):
        """Bad input: status 2 and a last line that names all the words."""
        last = self.err.strip().splitlines()[-1] if self.err.strip() else ""
        return self.status == 2 and "Traceback" not in self.err and all(str(word) in last for word in words)


@pytest.fixture
def giab(capsys, tmp_path, monkeypatch):
    """Runs a command line in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = cli.run([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path()
