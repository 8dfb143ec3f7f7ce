"""SNP genotype likelihoods (DePristo et al. 2011, Online Methods), assuming that fragments err independently.

P(D | AB) = product over fragments of (P(base | A) + P(base | B)) / 2
P(base | A) = 1 - e if the base is A, otherwise e * P(A | the base is a miscall)

e comes from the lower of base and mapping quality.
"""

import numpy as np

from callers.genotypes import PHRED_PER_NAT, error_rate, genotype_alleles
from giab.arrays import Bytes, Floats, Ints, group_sums


def snp_likelihoods(
    site: Ints, base: Bytes, quality: Ints, allele_bases: Bytes, miscall: Floats | float = 1 / 3
) -> Floats:
    """Phred-scaled, by site and genotype. `allele_bases` is by site and allele, `miscall` by allele and fragment.

    >>> one_of_each = np.frombuffer(b"AC", np.uint8)
    >>> snp_likelihoods(np.array([0, 0]), one_of_each, np.array([30, 30]), one_of_each[None]).round().tolist()
    [[35.0, 6.0, 35.0]]
    """
    error = error_rate(quality)
    given_allele = np.where(base == allele_bases[site].T, 1 - error, error * miscall)
    per_genotype = [
        group_sums(site, np.log((given_allele[first] + given_allele[second]) / 2), len(allele_bases))
        for first, second in genotype_alleles(allele_bases.shape[1])
    ]
    return -PHRED_PER_NAT * np.column_stack(per_genotype)
