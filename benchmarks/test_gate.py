"""What the default gate catches, how often it cries wolf, and what it costs."""

import random

import pytest

from benchmarks.conftest import hard_sample
from benchmarks.scorers.gate_trials import try_gate
from benchmarks.timing import GIAB, best_time, report, run
from reports import compare, gate
from tests.support.gating import clustered, score


@pytest.mark.parametrize("seed", [3, 11, 12])
def test_every_harm_is_caught_and_replicates_pass(tmp_path, seed):
    verdicts = try_gate(hard_sample(seed), tmp_path, seed=seed)
    print(f"\n{verdicts}")
    assert verdicts.passed_wrongly == []
    assert verdicts.failed_wrongly == []
    assert verdicts.false_alarms <= 0.05 * verdicts.replicate_pairs


@pytest.mark.parametrize("size", ["tenth", "genome"])
def test_a_dropout_of_250_kb_fails_within_five_seconds(benchmark, request, tmp_path, size):
    pair = request.getfixturevalue(size)
    holed = tmp_path / "holed.vcf.gz"
    run(f"zcat {pair}/query.vcf.gz | awk '$1 != \"chr2\" || $2 < 2e7 || $2 > 2.025e7' | bgzip -l1 > {holed}", cores=2)
    for name, query in (("old", pair / "query.vcf.gz"), ("new", holed)):
        compare(pair / "truth.vcf.gz", query, pair / "reference.fa", tmp_path / name, confident=pair / "confident.bed")
    command = f"{GIAB} gate {tmp_path}/new.json --baseline {tmp_path}/old.json | grep 'no calls in chr2:20,00'"
    report(benchmark, seconds=(seconds := best_time(benchmark, f"set +o pipefail; {command}", cores=2)))
    assert seconds < 5
    assert gate(tmp_path / "old.json", baseline=tmp_path / "new.json")


def test_200_independent_pairs_of_equally_good_call_sets_raise_at_most_10_alarms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    generator, alarms = random.Random(11), 0
    for _ in range(200):
        old, new = (score(name, clustered(generator), clustered(generator), roc=None) for name in ("old", "new"))
        alarms += not gate(new, baseline=old)
    print(f"\n{alarms} false alarms")
    assert alarms <= 10
