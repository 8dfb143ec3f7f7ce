"""Truth and query records, matched by haplotype to give each one's outcome."""
