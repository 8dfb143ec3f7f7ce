"""The bases in which the benchmark is complete."""
