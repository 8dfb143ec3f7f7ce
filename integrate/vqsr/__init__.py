"""Variant quality score recalibration (DePristo et al. 2011)."""
