"""Genotype refinement through linkage disequilibrium."""
