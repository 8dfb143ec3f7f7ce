"""The reference, and the regions, variants and repeats on it."""
