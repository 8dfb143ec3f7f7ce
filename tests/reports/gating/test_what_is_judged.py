"""A pass covers no more than was checked, and a baseline minds no more than was scored."""

import itertools
import json
import random
from pathlib import Path
from xml.etree import ElementTree

import pytest

from giab import InputError
from reports import Comparison, gate, report, validation_report
from tests.support.comparing import REFERENCE, deletion, insertion, scored, snp
from tests.support.helpers import other_base, random_bases, write_vcf
from tests.support.suites import GIVEN, written

pytestmark = pytest.mark.usefixtures("here")
TRUTH = [snp(200), snp(250), deletion(300, 2)]


def excuses(result, variant):
    Path("waivers.toml").write_text(f'[[waivers]]\nvariant = "chr1:{variant}"\nreason = "Known"\n')
    return gate(result, require="INDEL.missed == 0", waivers="waivers.toml").passed


@pytest.mark.parametrize("seed", range(6))
def test_a_waiver_excuses_the_alleles_that_spell_its_haplotype_and_no_other(seed):
    rng = random.Random(seed)
    reference = random_bases(99, seed) + "G" + "ACA" * 3 + "AC" + "G" + random_bases(100, seed + 1)

    def gaps(at):
        anchor = reference[at - 1]
        yield at, reference[at - 1 : at + 3], anchor
        yield from ((at, anchor, anchor + "".join(bases)) for bases in sorted(set(itertools.permutations("ACA"))))

    def spelt(at, ref, alt):
        return reference[: at - 1] + alt + reference[at - 1 + len(ref) :]

    at = rng.randrange(101, 108)
    missed = [(at, reference[at - 1], reference[at - 1 : at + 3]), *gaps(at)][seed % 3]
    other = f"10 {reference[9]} {other_base(reference[9])} 0/1"
    result = scored([other, "{} {} {} 0/1".format(*missed)], [other], reference=reference)
    for waived in (gap for at in range(97, 115) for gap in gaps(at)):
        assert excuses(result, "{} {}>{}".format(*waived)) == (spelt(*waived) == spelt(*missed)), waived


def test_a_waiver_of_an_alt_that_is_not_called_excuses_nothing():
    result = scored([snp(10), "101 G GA,GAA 0/2"], [snp(10)])
    assert [excuses(result, one) for one in ("101 G>GA", "101 G>GAA", "108 A>AAA")] == [False, True, True]


def test_a_type_that_no_rule_covers_is_named_in_every_format():
    result = scored(TRUTH, TRUTH[:2])
    verdict = gate(result, require="SNP.recall == 1")
    said = "No criteria were applied to the indels of "
    assert verdict.passed
    assert json.loads(verdict.render("json"))["unjudged"] == ["INDEL"]
    pages = [write(result, "page.html", gates=[verdict]).read_text() for write in (report, validation_report)]
    for text in [*map(verdict.render, ("text", "markdown", "junit")), repr(verdict), *pages]:
        assert said in text
    other = gate(result, require="INDEL.false == 0")
    assert said not in validation_report(result, "page.html", gates=[verdict, other]).read_text()
    for covering in ({"baseline": result}, {"require": "base_pair.recall > 0.1"}):
        assert "No criteria" not in gate(result, **covering).render()


def test_a_call_set_with_no_criterion_is_named_in_every_output_of_a_suite(giab):
    scored(TRUTH, TRUTH)
    write_vcf("ours.vcf", TRUTH[:1])
    rules = "require = ['SNP.recall == 1', 'INDEL.recall == 1']"
    run = giab("run", written(f"{GIVEN}good = 'query.vcf'\n[[gates]]\nonly = 'good'\n{rules}\n"))
    assert run.status == 0
    files = [
        Path("s-results", name).read_text() for name in ("report.html", "validation.html", "gates.md", "gates.xml")
    ]
    for text in (run.out, *files):
        assert "No criteria were applied to ours." in text
    assert "outcome passed" not in files[1]
    assert [one.get("skipped") for one in ElementTree.fromstring(files[3])] == ["1", None]


def test_only_truth_in_or_beside_the_scored_regions_must_be_the_baselines():
    def against_baseline(more, baseline):
        return gate(scored([*TRUTH, *more], TRUTH, [(105, 400)]), baseline=baseline, skip="inputs")

    baseline = scored([*TRUTH, snp(800)], TRUTH, [(105, 400)])
    assert against_baseline([], baseline)
    assert against_baseline([snp(600), insertion(700, "TTG"), snp(800, "1/1")], baseline)
    for near in (snp(350), snp(405), deletion(20, 4)):  # the last slides along its repeat, to 100
        with pytest.raises(InputError, match="another truth set"):
            against_baseline([near], baseline)
    del baseline.document["benchmark"]["scored_truth"]  # as version 0.2 wrote it
    assert against_baseline([snp(800)], Comparison(baseline.document, baseline.folder))


def test_not_assessed_counts_only_what_would_have_been_scored():
    odd = [f"{at} {REFERENCE[at - 1]} <DEL> 0/1" for at in (220, 700)] + [
        snp(800, "0/1/1"),
        snp(5, "0/1", "chrom=chrUn"),
    ]

    def not_assessed(bed):
        return gate(scored(TRUTH, TRUTH + odd, bed), require="not_assessed == 0").document["checks"][1]["value"]

    assert [not_assessed(bed) for bed in (None, [(100, 400)], [(240, 400)])] == [4, 1, 0]
