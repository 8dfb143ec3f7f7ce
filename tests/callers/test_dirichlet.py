import numpy as np
import pytest
from scipy.special import gammaln
from scipy.stats import dirichlet_multinomial

from callers.dirichlet.caller import regenotype
from callers.dirichlet.fitting import fit_mixture
from callers.dirichlet.mixture import Mixture, log_marginal
from tests.support.dirichlet_counts import base_counts_of, drawn, fdr_of, planted_model


def test_the_marginal_is_scipys_without_the_orderings():
    alpha, counts = np.array([30, 0.2, 1.5, 4]), np.array([12, 0, 3, 1])
    orderings = gammaln(17) - gammaln(counts + 1).sum()
    assert log_marginal(alpha, counts) + orderings == pytest.approx(dirichlet_multinomial.logpmf(counts, alpha, 16))


@pytest.mark.parametrize("depth", [8, 30])
def test_the_fit_recovers_the_model_and_its_fdr_is_conservative(depth):
    planted = planted_model()
    reference, counts, varies = drawn(planted, 40_000, 30, depth, seed=depth)
    base_counts = base_counts_of(reference, counts)
    fitted, errors = fit_mixture(base_counts), lambda model: 1 - np.einsum("bkb->k", model.means) / 4
    assert fitted.precision == pytest.approx(planted.precision, rel=0.15)
    assert errors(fitted) == pytest.approx(errors(planted), rel=0.1)
    assert fitted.null_weights == pytest.approx(planted.null_weights, abs=0.015)
    assert fitted.variant_share == pytest.approx(varies.mean(), rel=0.3)
    fdr = fdr_of(fitted, base_counts)
    for cut in (0.1, 0.3, 0.6):
        assert (~varies[fdr <= cut]).mean() <= fdr[fdr <= cut].mean()
    assert (fdr[varies] <= 0.1).mean() > 0.75


def spike_in_power(carriers, depth, form="product"):
    """As in the paper: rows of a clean position, of deep samples, are replaced by heterozygotes of that depth."""
    rng = np.random.default_rng(depth)
    counts = rng.multinomial(60, [0.9985, 5e-4, 5e-4, 5e-4], (600, 30))
    shown = rng.binomial(depth, 0.5, (600, carriers))
    counts[:, :carriers] = np.stack([shown, 0 * shown, depth - shown, 0 * shown], axis=2)
    return (fdr_of(Mixture.usual(), base_counts_of(np.zeros(600, int), counts), form) <= 0.1).mean()


def test_two_carriers_need_a_depth_of_about_seven():
    needed = {n: next(depth for depth in range(4, 30) if spike_in_power(n, depth) >= 0.8) for n in (1, 2, 10)}
    assert 6 <= needed[2] <= 8
    assert needed[1] > needed[2] >= needed[10]
    assert spike_in_power(2, 8, "printed") == 0


def test_a_rate_that_all_samples_share_is_an_error_but_in_a_few_it_is_a_snp():
    everywhere, in_three = np.tile([34, 0, 6, 0], (30, 1)), np.tile([40, 0, 0, 0], (30, 1))
    in_three[:3] = 29, 0, 11, 0
    fdr = fdr_of(Mixture.usual(), base_counts_of(np.zeros(2, int), np.stack([everywhere, in_three])))
    assert fdr[0] > 0.5 > 0.01 > fdr[1]


@pytest.mark.parametrize(
    ("reads", "hardy_weinberg", "verdict"),
    [((28, 12), True, (True, True)), ((20, 20), True, (True, False)), ((28, 12), False, (False, False))],
)
def test_heterozygotes_alone_are_not_in_equilibrium(reads, hardy_weinberg, verdict):
    found = regenotype(np.tile(reads, (1, 30, 1)), 1e-3, hardy_weinberg)
    assert (found.is_shared_error[0], found.is_null[0]) == verdict


def test_one_sample_is_told_what_it_loses(giab, simulated):
    options = ["-r", simulated.reference, "-o", "out.vcf", "-l", "chr1:1-1000", "--caller", "dirichlet"]
    assert "genome-wide" in giab("call", simulated.reads["paired150"], *options).err
    assert giab("call", simulated.reads["paired150"], *options, "--priors", "2").refused("dirichlet", "priors")
