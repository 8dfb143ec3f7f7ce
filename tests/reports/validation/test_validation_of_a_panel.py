"""A panel on a genome: the built-in strata's whole sizes are not measured."""

from giab import validation_report
from reports.scoring import builtin_strata
from reports.validation.agreement import coverage_of
from tests.support.comparing import deletion, scored, snp


def test_strata_of_unknown_size_are_scored_but_have_no_coverage(here, monkeypatch):
    monkeypatch.setattr(builtin_strata, "_ALWAYS_MEASURED", 0)
    variants = [snp(81), deletion(101, 1)]
    result = scored(variants, variants, bed=[(60, 160)], builtin_strata=True)
    coverage = coverage_of(result)
    assert (coverage.whole.bases, coverage.whole.confident, coverage.strata) == (1000, 100, ())
    assert "homopolymer_7to11: indels" in validation_report(result, "validation.html").read_text()
