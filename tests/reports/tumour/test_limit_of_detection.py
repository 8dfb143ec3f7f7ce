"""The interval covers the true limit, whatever the curve's shape."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

from reports.tumour.detection import limit_of_detection

CURVES = {
    "logistic": lambda fraction: 1 / (1 + (0.04 / fraction) ** 3),
    "five reads of 100": lambda fraction: binom.sf(4, 100, fraction),
    "a ceiling": lambda fraction: 0.985 / (1 + np.exp(-80 * (fraction - 0.05))),
}
DESIGNS = {
    "300": lambda generator: np.exp(generator.uniform(np.log(0.01), np.log(0.5), 300)),
    "3000, rounded": lambda generator: np.exp(generator.uniform(np.log(0.01), np.log(0.5), 3000)).round(3),
    "dilutions": lambda _: np.repeat([0.01, 0.025, 0.05, 0.1, 0.2, 0.4], 100),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("curve", CURVES)
def test_coverage(curve, design):
    generator, covered, limits = np.random.default_rng(25), [], []
    true = brentq(lambda fraction: CURVES[curve](fraction) - 0.95, 0.01, 1)
    for _ in range(200):
        fractions = DESIGNS[design](generator)
        found = limit_of_detection(fractions, generator.random(len(fractions)) < CURVES[curve](fractions))
        covered.append(found["lower"] <= true <= (found["upper"] or 1))
        limits.append(found["limit"] or 1)
    print(f"{curve}, {design}: {np.mean(covered):.1%} covered; median {np.median(limits):.3f} for {true:.3f}")
    # A dilution series tells only between which two of its steps the limit lies.
    assert 0.9 <= np.mean(covered) <= (1 if design == "dilutions" else 0.99)
    assert np.median(limits) == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize(
    ("found", "expected"), [([1] * 300, (0.1, 0)), ([0] * 300, (None, 0.399)), ([1, 0, 0] * 100, (None, 0.399))]
)
def test_a_limit_outside_the_fractions_that_were_tried(found, expected):
    limit = limit_of_detection(np.arange(100, 400) / 1000, np.array(found, bool))
    assert (limit["limit"], limit["lower"]) == expected
