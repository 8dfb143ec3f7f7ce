"""Structural variants: matched with tolerance, then by haplotype, and counted by type and size."""
