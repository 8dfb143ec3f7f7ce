"""The GATK-style Bayesian caller (DePristo et al. 2011)."""
