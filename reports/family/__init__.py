"""Whether children's calls could have come from their parents."""
