"""One genotype for each site, or the reason why there is none."""
