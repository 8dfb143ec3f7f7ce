"""Step 1: the datasets table, and the reads and call sets that it names."""
