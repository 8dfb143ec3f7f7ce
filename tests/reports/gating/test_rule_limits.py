"""The number in a rule, and its unit."""

import pytest

from giab import InputError
from reports.gating.figures import parse_figure_rule
from reports.gating.rules import Rule


@pytest.mark.parametrize(
    ("number", "limit"), [("99.9%", 0.999), ("1e-2%", 0.0001), ("1E1 %", 0.1), ("1e-2", 0.01), (".5%", 0.005)]
)
def test_a_percentage_is_a_hundredth_however_it_is_written(number, limit):
    assert Rule.parse(f"phasing.switch_rate < {number}").limit == limit


@pytest.mark.parametrize(
    "name", ["SNP.found", "SV.missed", "base_pair.fp", "phasing.flips", "loci.wrong", "not_assessed"]
)
def test_a_count_takes_no_percentage(name):
    with pytest.raises(InputError, match="not a share"):
        Rule.parse(f"{name} <= 5%")


def test_nor_does_a_count_with_no_benchmark_but_a_ratio_does():
    with pytest.raises(InputError, match="not a share"):
        parse_figure_rule("mendel.violations <= 5%")
    assert parse_figure_rule("SNP.ti_tv > 200%").limit == Rule.parse("SNP.ti_tv > 200%").limit == 2
