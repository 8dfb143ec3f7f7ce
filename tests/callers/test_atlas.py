import json

import numpy as np
import pytest

from callers import call, train
from callers.atlas.model import BUILT_IN, AtlasModel, observe_clean_reads, read_features
from callers.reads.read_set import ReadSet
from giab import simulate
from giab.genome.reference import Reference
from reports import compare
from tests.support.helpers import (
    SERIAL,
    body,
    letters,
    other_base,
    reads_over,
    sam_line,
    sample_fields,
    write_fasta,
    write_sam,
    write_vcf,
)

BASES = "ACGTTGCAAGCTGATC" * 20
TABLE_3 = [0.1, 0.2, 0.3, 0.4, 0.5, 0.8, 0.9, 1]  # the upper edges of its columns


@pytest.mark.parametrize(
    ("priors", "reads", "populated"),
    [
        (1, 1, {0.1, 0.2, 0.5}),
        (1, 2, {0.1, 0.2, 0.5}),
        (1, 3, {0.1, 0.4, 0.5, 1}),
        (2, 2, {0.1}),
        (2, 9, {0.1, 0.9, 1}),
    ],
)
def test_454_posteriors_fall_in_the_columns_that_the_paper_populates(priors, reads, populated):
    posteriors = BUILT_IN["454-titanium"].with_prior_set(priors).posterior(np.linspace(0, 1, 101), np.full(101, reads))
    assert {TABLE_3[column] for column in np.searchsorted(TABLE_3, posteriors)} == populated


def changed(changes):
    return "".join(changes.get(at, base) for at, base in enumerate(BASES[:100]))


@pytest.mark.parametrize(
    ("changes", "options", "features"),
    [
        ({17: "G"}, {}, [[40, 0, 1, 0.82]]),
        ({17: "G"}, {"flag": 16}, [[40, 0, 1, 0.17]]),
        ({17: "G", 18: "C"}, {}, [[40, 1, 1, 0.82]]),
        ({17: "G", 18: "A"}, {}, [[40, 0.5, 1, 0.82]]),
        ({17: "G"}, {"quality": "I" * 22 + "+" + "I" * 77}, [[40, 0, 0, 0.82]]),
        ({17: "G"}, {"quality": "I" * 23 + "+" + "I" * 76}, [[40, 0, 1, 0.82]]),
        ({17: "G", **dict.fromkeys([33, 49, 65, 81, 97], "A")}, {}, []),
    ],
)
def test_a_reads_features(here, changes, options, features):
    reference = Reference.open(write_fasta("ref.fa", BASES), here)
    sam = write_sam("r.sam", len(BASES), [sam_line("r", 0, changed(changes), **options)])
    window = ReadSet.open([sam], reference, here).window("chr1", 0, 200)
    seen = observe_clean_reads(window.samples[0], np.array([17]), letters("CG")[None], window.stretch)
    seen = seen[seen.used]
    assert read_features(window.samples[0], seen, np.full(len(seen), 17), window.stretch).tolist() == features


@pytest.mark.parametrize(("variant", "genotype"), [(3, "0/0"), (4, "0/1"), (26, "0/1"), (27, "1/1")])
def test_the_genotype_goes_by_the_share_of_variant_reads(here, variant, genotype):
    alt = other_base(BASES[110])
    lines = reads_over(BASES, (110, 1, alt), "v", range(40, 40 + variant))
    lines += reads_over(BASES, None, "r", range(40, 70 - variant))
    sites = write_vcf("sites.vcf", [f"111 {BASES[110]} {alt}"], samples=())
    reads, fasta = write_sam("r.sam", len(BASES), lines), write_fasta("ref.fa", BASES)
    assert sample_fields(body(call(reads, fasta, "out.vcf", caller="atlas", sites=sites))[0])["GT"] == genotype


def test_a_trained_model_serves_another_seed(simulated, here):
    other = simulate("other", length=150_000, depth=24, seed=6, execution=SERIAL)
    model = train(other.reads["flow"], other.reference, "model.json", truth=other.truth)
    document = json.loads(model.read_text())
    assert document["format_version"] == 1
    assert document["coefficients"]["quality"] > 0

    def errors(name):
        calls = call(
            simulated.reads["flow"], simulated.reference, "o.vcf", caller="atlas", caller_options={"model": name}
        )
        return (
            compare(simulated.truth, calls, simulated.reference, "s")
            .summary.loc["SNP", "PASS"][["TRUTH.FN", "QUERY.FP"]]
            .sum()
        )

    assert errors(model) <= errors("illumina")

    # Errors that look just like SNPs, as a duplication's do, must not make it doubt every SNP.
    kept = [f"{row[1]} {row[3]} {row[4]} {row[9]}" for number, row in enumerate(body(other.truth)) if number % 6]
    doubting = train(other.reads["flow"], other.reference, "doubting.json", truth=write_vcf("most.vcf", kept))
    assert errors(doubting) <= errors(model) + 5


def test_a_model_file_is_read_whole_or_refused(giab, tmp_path):
    document, path = BUILT_IN["454-flx"].as_json(), tmp_path / "m.json"
    path.write_text(json.dumps(document))
    assert AtlasModel.load(path).as_json() == document
    for text, word in [
        ("{", "not JSON"),
        (json.dumps(document | {"format_version": 2}), "upgrade"),
        (json.dumps(document | {"intercept": float("nan")}), "not a number"),
    ]:
        path.write_text(text)
        assert giab("call", "r.bam", "-r", "r.fa", "-o", "o.vcf", "--caller", "atlas", "--model", path).refused(word)


def test_training_on_too_little_is_refused(giab, simulated):
    options = ["-r", simulated.reference, "--truth", simulated.truth, "-o", "m.json", "-l", "chr1:1-2000"]
    assert giab("train", simulated.reads["flow"], *options).refused("larger region")
