"""A run's files of reads: opened, measured and read by window."""
