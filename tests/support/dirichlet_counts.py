"""Count tables for the Dirichlet caller, by position, sample and base."""

import numpy as np

from callers.dirichlet.mixture import PAIRS, BaseCounts, Mixture


def planted_model():
    """Unlike the values that a fit starts from."""
    usual = Mixture.usual()
    means = np.stack([np.eye(4) * (1 - 4 * error) + error for error in (1.2e-3, 2e-2)], axis=1)
    return Mixture(120, means, np.tile([0.92, 0.08], (4, 1)), usual.alternative_weights, 0.01)


def _components(rng, weights):
    return (rng.random((len(weights), 1)) > weights.cumsum(axis=1)[:, :-1]).sum(axis=1)


def drawn(model, positions, samples, depth, seed):
    """The reference bases, the counts, and which positions have a carrier."""
    rng = np.random.default_rng(seed)
    reference = rng.integers(0, 4, positions)
    null = model.precision * model.means[reference, _components(rng, model.null_weights[reference])]
    pair, noisy = np.divmod(_components(rng, model.alternative_weights[reference]), 2)
    alternative = model.precision * (model.means[PAIRS[pair, 0], noisy] + model.means[PAIRS[pair, 1], noisy]) / 2
    p, q = (shares / shares.sum(axis=1, keepdims=True) for shares in map(rng.gamma, (null, alternative)))
    frequency = rng.beta(0.5, 2, positions) * (rng.random(positions) < model.variant_share)
    carries = rng.random((samples, positions)) < frequency
    counts = [
        rng.multinomial(rng.poisson(depth, positions), np.where(own[:, None], q, p)).astype(np.int32) for own in carries
    ]
    return reference, np.stack(counts, axis=1), carries.any(axis=0)


def base_counts_of(reference, counts):
    return BaseCounts.of(reference, [np.ascontiguousarray(own) for own in counts.swapaxes(0, 1)])


def fdr_of(model, base_counts, form="product"):
    return np.exp(model.log_fdr(base_counts, model.log_odds(base_counts), form))
