"""Step 4: the bases in which the benchmark is complete."""
