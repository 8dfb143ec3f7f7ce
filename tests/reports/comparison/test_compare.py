import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from giab import Execution, InputError
from reports import Comparison, compare
from tests.support.helpers import SERIAL, SHARED, body, write_fasta, write_vcf


def test_deepvariant_scores_as_in_vcfeval(giab, data):
    folder = data / "na12878"
    files = [folder / "truth.vcf.gz", folder / "deepvariant.vcf", "-r", folder / "reference.fa.gz"]
    run = giab("compare", *files, "-f", folder / "truth-10kb.bed", "-o", "dv")
    rows = list(csv.DictReader(Path("dv.summary.csv").read_text().splitlines()))
    found = [
        (row["Type"], row["TRUTH.TP"], row["TRUTH.FN"], row["QUERY.FP"]) for row in rows if row["Filter"] == "PASS"
    ]
    assert found == [("INDEL", "4", "0", "0"), ("SNP", "43", "2", "0")]
    assert "0.9556" in run.out
    assert Comparison.load("dv.json").summary.loc[("SNP", "PASS"), "METRIC.F1_Score"] == pytest.approx(86 / 88)


def test_the_shared_cases_pass(data):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, SHARED / "tools/check-cases"], capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert run.returncode == 0, run.stdout + run.stderr


@pytest.mark.parametrize("name", ["hiseq150.bcftools", "hiseq150.freebayes", "roche454.freebayes"])
def test_every_decision_equals_vcfeval(data, here, name):
    folder = data / "hg002"
    files = folder / "truth.vcf.gz", folder / f"callsets/{name}.vcf.gz", folder / "reference.fa.gz"
    ours = compare(*files, "scores", confident=folder / "callsets/confident.bed").decisions()
    ours = ours[(ours.side == "query") | (ours.decision != "UNK")]
    verdict = ours.decision.replace("UNK", "OUT") + ((ours.match == "am") & (ours.decision != "UNK")).map(
        {True: "_CA", False: ""}
    )
    theirs = pd.read_csv(folder / f"callsets/{name}.vcfeval.tsv.gz", sep="\t")
    assert sorted(zip(ours.side, ours.position, ours.ref, ours.alt, verdict, strict=True)) == sorted(
        theirs.itertuples(index=False, name=None)
    )


def test_neither_threads_nor_shards_change_a_score(data, here):
    folder = data / "hg002"
    files = folder / "truth.vcf.gz", folder / "callsets/roche454.freebayes.vcf.gz", folder / "reference.fa.gz"
    one, other = (
        compare(
            *files,
            f"scores{execution.threads}",
            confident=folder / "callsets/confident.bed",
            builtin_strata=True,
            execution=execution,
        ).document
        for execution in (SERIAL, Execution(threads=2, shard_size=41_003))
    )
    named_by_prefix = {"decisions": None, "checksum": None}
    assert one | named_by_prefix == other | named_by_prefix
    assert body("scores1.vcf.gz") == body("scores2.vcf.gz")


def test_ti_tv_and_every_record_accounted_for(here):
    fasta = write_fasta("ref.fa", "ACGT" * 20)
    calls = [
        "1 A G 0/1",
        "6 C T 1/1",
        "11 G T 0/1",
        "13 A C 0/0",
        "17 A C ./.",
        "21 A <DEL> 0/1",
        "25 A C 0/1/1",
        "9 A C 0/1 chrom=alt",
    ]
    result = compare(write_vcf("t.vcf", calls[:1]), write_vcf("q.vcf", calls), fasta, "out")
    row = result.summary.loc[("SNP", "ALL")]
    assert (row["QUERY.TOTAL.TiTv_ratio"], row["QUERY.TOTAL.het_hom_ratio"], row["METRIC.Precision"]) == (2, 2, 1 / 3)
    by_reason = {reason: count for reason, count in result.document["records"]["query"].items() if count}
    others = ["reference_call", "no_call", "symbolic_allele", "polyploid", "contig_not_in_reference"]
    assert by_reason == {"assessed": 3} | dict.fromkeys(others, 1)


def test_a_result_from_a_later_release_is_refused(here):
    Path("r.json").write_text(json.dumps({"format": "giab-comparison", "format_version": 99}))
    with pytest.raises(InputError, match="upgrade"):
        Comparison.load("r.json")
