"""The datasets table, and the reads and call sets that it names."""
