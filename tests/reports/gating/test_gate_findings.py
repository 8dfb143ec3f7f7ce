"""Losses that the paired test cannot see: each kind fails, under its own name, alone and in noise."""

import random

import numpy as np
import pytest

from reports import Comparison, compare, gate
from reports.gating.findings.stretches import _crowded_stretches
from reports.results.error_list import ErrorList
from reports.results.truth_layout import TruthLayout
from tests.support.helpers import SERIAL, other_base, random_bases

LENGTHS = {"chr1": 900_000, "chr2": 300_000, "chrS": 3000}
GENOME = {name: random_bases(length, number) for number, (name, length) in enumerate(LENGTHS.items())}


def person(seed, spacing=500):
    """Rows of contig, position, REF, ALT, genotype and FILTER. Everyone has the same sites."""
    sites, own, rows = random.Random(1), random.Random(seed), []
    for contig, bases in GENOME.items():
        for start in range(100, len(bases) - spacing, spacing):
            at, kind = start + sites.randrange(spacing // 2), sites.random()
            ref, alt = bases[at - 1], other_base(bases[at - 1], sites.choice([1, 2, 2]))
            genotype = own.choice(["0/1", "0/1", "1/1"])
            if kind < 0.1:
                ref, alt = bases[at - 1 : at + (30 if kind < 0.005 else sites.randint(1, 8))], ref
            elif kind < 0.105:
                alt, genotype = f"{other_base(ref, 1)},{other_base(ref, 2)}", "1/2"
            rows.append((contig, at, ref, alt, genotype, "PASS"))
    return rows


TRUTH = person(2)


def write(path, rows):
    header = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tS\n"
    path.write_text(header + "".join(f"{c}\t{p}\t.\t{r}\t{a}\t50\t{f}\t.\tGT\t{g}\n" for c, p, r, a, g, f in rows))
    return path


@pytest.fixture(scope="module")
def score(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    (folder / "ref.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in GENOME.items()))
    truth = write(folder / "truth.vcf", TRUTH)

    def scored(rows, execution=SERIAL, **options):
        query = write(folder / "query.vcf", rows)
        return compare(truth, query, folder / "ref.fa", folder / "out", roc=None, execution=execution, **options)

    return scored


def false_call(contig, at):
    return contig, at, GENOME[contig][at - 1], other_base(GENOME[contig][at - 1], 1), "0/1", "PASS"


def noisy(seed):
    """One SNP in a hundred is missed, and as many calls are false."""
    generator = random.Random(seed)
    kept = [row for row in TRUTH if row[0] == "chrS" or len(row[2] + row[3]) > 2 or generator.random() > 0.01]
    return kept + [false_call("chr1", 450 + 500 * number) for number in generator.sample(range(1700), 22)]


def inside(row):
    return row[0] == "chr1" and 200_000 < row[1] < 215_000


def changed(change):
    return lambda rows: [new for row in rows for new in (change(row) if inside(row) else [row])]


def relative(rows):
    generator = random.Random(3)
    drawn = [(row, generator.random() if row[4] == "0/1" else 0.5) for row in rows]
    return [(*row[:4], "1/1", "PASS") if draw > 0.85 else row for row, draw in drawn if draw > 0.3]


HARMS = {
    "no calls in chr1:200,": changed(lambda row: []),
    "right calls are now filtered in chr1:200,": changed(lambda row: [(*row[:5], "low")]),
    "heterozygotes became homozygous in chr1:20": changed(lambda row: [(*row[:4], "1/1", "PASS")]),
    "right calls seem to be written twice in chr1:200,": changed(lambda row: [row, row]),
    "false calls appear in chr1:200,": changed(lambda row: [row, false_call("chr1", row[1] + 60)]),
    "no calls on chrS: 5 variants lost": lambda rows: [row for row in rows if row[0] != "chrS"],
    "every deletion over 10 bases is lost|every indel over 10 bases is lost": lambda rows: [
        row for row in rows if len(row[2]) < 20
    ],
    "every multi-allelic genotype is lost": lambda rows: [row for row in rows if "," not in row[3]],
    "looks like another individual, perhaps a relative": relative,
}


def findings(verdict):
    return [text for check in verdict.document["checks"] for text in check.get("findings", [])]


@pytest.mark.parametrize("words", HARMS)
@pytest.mark.parametrize("seed", [1, 2], ids=["alone", "in noise"])
def test_a_harm_fails_under_its_name_and_its_repair_passes(score, words, seed):
    good, harmed = score(noisy(1)), score(HARMS[words](noisy(seed)))
    verdict = gate(harmed, baseline=good)
    assert not verdict
    (finding,) = findings(verdict)
    assert finding.startswith(tuple(words.split("|")))
    assert finding in verdict.render()
    assert gate(good, baseline=harmed)
    assert gate(harmed, baseline=good, tolerance=0.5)


def test_a_dropout_is_told_with_its_ends_and_its_count(score):
    lost = [row for row in TRUTH if inside(row)]
    verdict = gate(score([row for row in TRUTH if not inside(row)]), baseline=score(TRUTH))
    assert findings(verdict) == [f"no calls in chr1:{lost[0][1]:,}-{lost[-1][1]:,}: {len(lost)} variants lost"]


def test_a_dropout_that_moves_is_not_excused_by_the_one_that_was_mended(score):
    assert not gate(score(TRUTH[:100] + TRUTH[130:]), baseline=score(TRUTH[:900] + TRUTH[940:]))


def test_a_mended_dropout_may_bring_back_its_false_calls_but_not_more_of_them_than_true_ones(score):
    holed = score([row for row in TRUTH if not inside(row)])
    false = [false_call("chr1", 201_450 + 500 * (number // 2) + 20 * (number % 2)) for number in range(40)]
    assert gate(score(TRUTH + false[:24:2]), baseline=holed)
    assert not gate(score(TRUTH + false), baseline=holed)


def test_replicates_pass_and_say_what_they_lost(score):
    results = [score(noisy(seed)) for seed in range(8)]
    assert all(gate(new, baseline=old) for new in results for old in results)
    first_line = gate(score(TRUTH[2:]), baseline=score(TRUTH[:-1])).render().splitlines()[0]
    assert first_line.startswith("PASSED")
    assert first_line.endswith("but with 2 variants lost against the baseline (1 error fixed)")


def test_a_handful_fails_unless_something_was_gained_in_exchange(score):
    perfect, six_lost = score(TRUTH), score([row for number, row in enumerate(TRUTH) if number % 400 != 7])
    assert findings(gate(six_lost, baseline=perfect)) == ["6 variants lost, with nothing fixed"]
    assert gate(six_lost, baseline=perfect, skip="one-sided")
    assert gate(six_lost, baseline=score([row for number, row in enumerate(TRUTH) if number % 600 != 9]))


def test_a_gene_of_a_panel_is_a_stretch_however_far_apart_its_exons_lie(score, tmp_path):
    exons = TRUTH[:1700:10]
    (bed := tmp_path / "panel.bed").write_text("".join(f"{row[0]}\t{row[1] - 5}\t{row[1] + 40}\n" for row in exons))
    without = [row for row in TRUTH if row not in exons[50:58]]
    verdict = gate(score(without, target_regions=bed), baseline=score(TRUTH, target_regions=bed))
    assert findings(verdict) == [f"no calls in chr1:{exons[50][1]:,}-{exons[57][1]:,}: 8 variants lost"]


def test_a_contig_that_worsens_fails_though_another_improves_more(score):
    def thinned(contig, step):
        return [row for number, row in enumerate(TRUTH) if row[0] != contig or number % step]

    (finding,) = findings(gate(score(thinned("chr2", 25)), baseline=score(thinned("chr1", 40)), skip="stretches"))
    assert finding.startswith("variants on chr2 are lost: 24 lost, 0 found again")


def test_counts_of_new_errors_can_be_limited(score):
    old, new = score(TRUTH), score([*TRUTH[2:], false_call("chr1", 450)])
    assert gate(new, baseline=old, max_newly_lost=2, max_newly_false=1)
    assert not gate(new, baseline=old, max_newly_lost=1)
    assert not gate(new, baseline=old, max_newly_false=0)


def test_results_without_a_layout_of_their_truth_still_show_a_dropout(score):
    def as_released(result):
        return Comparison(
            {key: value for key, value in result.document.items() if key != "truth_layout"}, result.folder
        )

    old, new = score(noisy(1)), score([row for row in noisy(2) if not inside(row)])
    assert findings(gate(new, baseline=as_released(old)))[0].startswith("no calls in chr1:200,")
    assert findings(gate(as_released(new), baseline=as_released(old)))[0].startswith("variants are lost in chr1:")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([row for row in TRUTH if row[0] != "chrS"], "no PASS calls on chrS, where the truth has 5 variants"),
        (relative(TRUTH), "looks like another individual, perhaps a relative"),
        ([row for row in person(5) if row[1] % 4], "looks like another individual:"),
        ([row for row in relative(TRUTH) if row[1] % 5], None),  # thin coverage, which loses homozygotes too
        (noisy(1), None),
    ],
    ids=["emptied contig", "relative", "stranger", "thin coverage", "noise"],
)
def test_compare_warns_of_an_emptied_contig_and_of_another_individual(score, caplog, rows, words):
    score(rows)
    assert [words in message for message in caplog.messages] == ([True] if words else [])


def test_the_layout_and_the_errors_agree_with_the_files(score):
    result = score([], execution=type(SERIAL)(threads=1, shard_size=50_000))
    layout, errors = TruthLayout.of(result), ErrorList.of(result).rows
    on_second = [row[1] for row in TRUTH if row[0] == "chr2"]
    assert layout.ranks("2", np.array(on_second)).tolist() == list(range(len(on_second)))
    assert layout.uncalled_runs("2") == [(on_second[0], on_second[-1])]
    growths = [len(row[3].split(",")[0]) - len(row[2]) for row in TRUTH]
    assert errors.growth().tolist() == growths
    assert layout.by_growth == {growth: growths.count(growth) for growth in growths}
    assert errors.zygosity().tolist() == [["0/1", "1/1", "1/2"].index(row[4]) for row in TRUTH]


def test_the_scan_finds_the_segment_that_trying_every_one_does():
    generator = np.random.default_rng(4)
    for _ in range(40):
        rank, weight = np.sort(generator.uniform(0, 60, 30)), generator.choice([1, 0.6, -1], 30)

        def merit(first, stop, rank=rank, weight=weight):
            return weight[first:stop].sum() - 0.4 * (rank[stop - 1] - rank[first])

        best = max(merit(first, stop) for stop in range(31) for first in range(stop))
        found = [merit(one.first, one.stop) for one in _crowded_stretches(rank, weight, 0.4)]
        assert max(found) == pytest.approx(best)
