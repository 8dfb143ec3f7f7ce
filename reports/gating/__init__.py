"""Whether a comparison result is good enough, and no worse than a baseline."""
