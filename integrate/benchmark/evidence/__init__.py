"""Every dataset's candidates, genotypes and coverage, a tile at a time."""
