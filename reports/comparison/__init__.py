"""`giab compare`: matching, scoring and writing, run over shards."""
