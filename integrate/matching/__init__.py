"""Which records of two call sets spell the same haplotypes."""
