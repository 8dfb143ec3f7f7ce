"""Two call sets of one sample, neither of which is a truth."""
