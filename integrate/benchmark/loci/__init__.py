"""Loci, the sequences that each may have, and how likely each source finds each pair of them."""
