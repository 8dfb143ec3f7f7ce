"""Genotyping clusters of close sites by scoring reads against haplotypes."""
