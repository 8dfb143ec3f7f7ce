"""som.py's command lines and counts, and real somatic callers' files."""

import gzip
import shlex
from pathlib import Path

import pandas as pd
import pytest

from giab.vcf.lines import VcfLines
from giab.vcf.somatic import allele_fractions, tumour_column
from giab.vcf.source import VcfSource
from reports import Comparison, compare
from tests.support.comparing import REFERENCE, counts, snp, write_bed
from tests.support.helpers import SERIAL, body, write_fasta, write_vcf

COUNTS = ["total.truth", "total.query", "tp", "fp", "fn", "unk", "ambi"]


@pytest.mark.parametrize("name", ["snvs", "indels-af"])
def test_its_stored_counts_come_from_its_own_command_line(data, giab, name):
    folder, kind = data / "tumour-admixture", name.removesuffix("-af")
    stored = pd.read_csv(folder / "sompy" / f"{name}.stats.csv", index_col="type")
    flags = shlex.split(stored["sompycmd"].iloc[0])[3:]
    flags[flags.index("-f") + 1], flags[flags.index("-o") + 1] = folder / "fp-regions.bed", "out"
    files = folder / f"truth-{kind}.vcf.gz", folder / f"strelka-{kind}.vcf.gz", "-r", folder / "sparse-chr22.fa.gz"
    assert giab("compare", "--somatic", *files, *flags, "--threads", 1).status == 0
    ours = pd.read_csv("out.stats.csv", index_col="type")
    assert ours.loc[stored.index, COUNTS].equals(stored[COUNTS])
    rates = ["precision", "precision_lower", "precision_upper", "na", "fp.region.size", "fp.rate"]
    assert ours.loc[stored.index, rates].to_numpy() == pytest.approx(stored[rates].to_numpy(), abs=1e-6)
    assert counts(Comparison.load("out.json")) == tuple(stored.loc["records", ["tp", "fn", "fp"]])
    if name != kind:  # it shows a recall of 1 in every bin
        assert ours["recall"][2:].isna().all()
        assert ours.loc["indels.unknown", "fn"] == stored.loc["indels", "fn"]


def test_the_command_line_of_nf_core(giab):
    truth = [snp(at, "0/1", "info=T_ALT_RATE=0.25") for at in (200, 300, 400)]
    calls = [snp(at, "0/1:0.1", "format=GT:AF") for at in (200, 500, 600, 700)] + [snp(300, "0/1", "filter=weak")]
    files = write_vcf("t.vcf", truth), write_vcf("q.vcf", calls), "--reference", write_fasta("ref.fa", REFERENCE)
    regions = "-T", write_bed("t.bed", [(0, 650)]), "--ambiguous", write_bed("a.bed", [(590, 610)])
    flags = "--somatic", "--feature-table", "hcc.strelka.snv", "--bin-afs", "-N", "--bam", "none.bam", "-o", "out"
    assert giab("compare", *files, *regions, *flags).status == 0
    stats = pd.read_csv("out.stats.csv", index_col="type")[COUNTS]
    assert stats.loc["SNVs"].tolist() == [3, 3, 1, 1, 2, 0, 1]
    assert stats.loc["SNVs.0.200000-0.400000"].tolist() == [3, 1, 1, 0, 2, 0, 0]
    assert pd.read_csv("out.features.csv")["tag"].tolist() == ["TP", "FN", "FN", "FP", "AMBI"]
    assert Path("out.metrics.json").is_file()

    assert giab("compare", *files, "--somatic", "-P", "-FN", "-o", "out").status == 0
    assert pd.read_csv("out.stats.csv")[["tp", "tp.filtered"]].iloc[0].tolist() == [2, 1]
    assert giab("compare", *files, "-P", "-o", "out").refused("--somatic")
    assert giab("compare", *files, "-o", "out").status == 0
    assert not any(Path(f"out.{name}").exists() for name in ("stats.csv", "features.csv", "metrics.json"))


def test_strelkas_two_files_are_scored_in_one_command(data, here):
    folder = data / "tumour-hcc1395"
    calls = sorted(folder.glob("calls/strelka2-*.vcf.gz"))
    options = {"somatic": True, "use_filtered_truth": True, "pass_only": True, "execution": SERIAL}
    result = compare(folder / "truth.vcf.gz", calls, folder / "sparse-chr1.fa.gz", "out", **options)
    truth = {(row[1], *row[3:5]) for row in body(folder / "truth.vcf.gz")}
    passing = {(row[1], *row[3:5]) for path in calls for row in body(path) if row[6] == "PASS"}
    assert counts(result, filter="PASS") == (len(truth & passing), len(truth - passing), len(passing - truth))


@pytest.mark.parametrize(
    ("name", "source", "first"),
    [("mutect2", "FORMAT/AF", 0.07), ("clairs", "FORMAT/AF", 0.0769), ("manta-somatic", "Manta's PR and SR", 31 / 211)],
)
def test_other_callers_give_their_fractions(data, here, name, source, first):
    path = data / "other-callers" / f"{name}.vcf.gz"
    file = VcfSource.open(path, here)
    column = tumour_column(file)[0] if len(file.header.samples) > 1 else 0
    lines = VcfLines.split(gzip.decompress(path.read_bytes()), file.header, column)[0]
    fractions, sources = allele_fractions(lines, lines.line * 0 + 1)
    assert (sources, fractions[0]) == ([source], pytest.approx(first))
    assert (fractions >= 0).all()


def test_structural_variants_are_binned_too(data, here):
    path = data / "other-callers" / "manta-somatic.vcf.gz"
    scores = compare(path, path, None, "out", somatic=True).structural.xs(("*", "*", "PASS"), level=[1, 2, 3])
    by_fraction = scores.filter(like="VAF_", axis=0)
    assert len(by_fraction) > 3
    assert by_fraction["QUERY.TP"].sum() == scores.loc["*", "QUERY.TP"] > 100
