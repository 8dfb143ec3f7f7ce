"""Several datasets of one sample to a benchmark VCF and BED (Zook et al. 2014, and GIAB since)."""
