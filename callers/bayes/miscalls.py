"""Which base was really there, given that a platform miscalled it: GATK's tables as of DePristo et al. 2011."""

from collections.abc import Sequence

import numpy as np

from giab.arrays import Floats

# Percent, by the observed base and then the other three in the order A, C, G, T.
_TABLES = {
    "ILLUMINA": [[57.7, 17.1, 25.2], [34.9, 11.3, 53.9], [31.9, 5.1, 63.0], [45.8, 22.1, 32.0]],
    "LS454": [[23.2, 42.6, 34.3], [19.7, 8.4, 71.9], [71.5, 6.6, 21.9], [43.8, 37.8, 18.5]],
    "SOLID": [[18.7, 42.5, 38.7], [27.0, 18.9, 54.1], [61.0, 15.7, 23.2], [40.5, 34.3, 25.2]],
    "COMPLETE": [[28.2, 28.7, 43.1], [29.8, 18.6, 51.6], [32.5, 21.4, 46.1], [42.6, 34.1, 23.3]],
}


def miscall_matrices(platforms: Sequence[str]) -> Floats:
    """By platform, strand, observed base and true base, with N as a fifth. An unknown platform is even.

    >>> miscall_matrices(["ILLUMINA"])[0, :, 0, 1].round(2).tolist()
    [0.58, 0.32]
    """
    matrices = np.full((len(platforms), 2, 5, 5), 1 / 3)
    for matrix, platform in zip(matrices, platforms, strict=True):
        if platform in _TABLES:
            matrix[0, :4, :4][~np.eye(4, dtype=bool)] = np.ravel(_TABLES[platform]) / 100
            matrix[1, :4, :4] = matrix[0, 3::-1, 3::-1]
    return matrices
