"""A real Dask scheduler and two worker processes, on loopback and in another folder."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.helpers import body, start_giab, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")

    def start(role, *arguments):
        command = [sys.executable, "-m", "dask", role, "--host", "127.0.0.1", "--no-dashboard", *arguments]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "address.json"]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0"), *(start("worker", "--no-nanny", "--nthreads", n) for n in "21")]
    try:
        wait_until(lambda: (folder / "address.json").exists() and (folder / "address.json").read_text().endswith("}"))
        address = json.loads((folder / "address.json").read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, address
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def local(simulated, giab):
    """Reached by a relative path, which means nothing in the workers' folder."""
    Path("data").symlink_to(simulated.reference.parent)
    return "-r", "data/reference.fa", "--shard-size", 20_000


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_every_command_gives_the_local_records(cluster, giab, local):
    client, address = cluster
    Path("first.bed").write_text(Path("data/truth.bed").read_text().replace("220000", "150000"))
    strata = ("--stratification-region", "a:first.bed", "--stratification-region", "b:data/truth.bed")
    for folder, where in (("here", ()), ("there", ("--scheduler", address))):
        for command in (
            ("call", "data/paired150.bam", "-o", f"{folder}/calls.vcf.gz", "--bqsr", "--known", "data/truth.vcf.gz"),
            ("integrate", "data/datasets.tsv", "-o", folder, "-T", "first.bed"),
            ("compare", "data/truth.vcf.gz", f"{folder}/calls.vcf.gz", "-o", f"{folder}/scores", *strata),
        ):
            before = tasks_done(client)
            run = giab(*command, *local, *where)
            assert run.status == 0, run.err
            assert (tasks_done(client) > before) == bool(where)
    for name in ("calls.vcf.gz", "all-sites.vcf.gz", "benchmark.bed", "scores.vcf.gz", "scores.extended.csv"):
        assert body(f"there/{name}") == body(f"here/{name}") != []


def test_a_suite_runs_on_the_cluster(cluster, giab, local):
    client, address = cluster
    Path("s.toml").write_text(
        "reference = 'data/reference.fa'\nbenchmark.vcf = 'data/truth.vcf.gz'\ngates.require = 'SNP.recall > 0.9'\n"
        "datasets.a = { platform = 'illumina', bam = 'data/paired150.bam' }"
    )
    before = tasks_done(client)
    run = start_giab("run", "s.toml", "--scheduler", address)
    assert (run.communicate()[1], run.returncode)[1] == 0
    assert tasks_done(client) > before


def test_a_worker_killed_midway_changes_nothing(cluster, giab, local):
    client, address = cluster
    arguments = ("integrate", "data/datasets.tsv", *local)
    assert giab(*arguments, "-o", "here").status == 0
    (victim, process), before = next(iter(client.run(os.getpid).items())), tasks_done(client)

    def is_busy():
        return client.run(lambda dask_worker: dask_worker.state.executing_count, workers=[victim])[victim]

    with ThreadPoolExecutor(1) as aside:
        run = aside.submit(giab, *arguments, "-o", "there", "--scheduler", address)
        wait_until(lambda: tasks_done(client) > before + 3 and is_busy())
        os.kill(process, 9)
        assert run.result().status == 0
    assert len(client.nthreads()) == 1
    assert body("there/all-sites.vcf.gz") == body("here/all-sites.vcf.gz")
    assert body("there/benchmark.bed") == body("here/benchmark.bed")


def test_an_address_that_is_no_address_is_refused(giab, local):
    assert giab("call", "data/long.bam", *local, "-o", "x.vcf", "--scheduler", "what://").refused(
        "what://", "HOST:PORT"
    )
