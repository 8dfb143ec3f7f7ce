"""The haplotypes of reads, the phase of heterozygotes, and blocks of them across tiles."""
