"""Samples with a known answer, made from public sequence and variants. A seed and a region fix every read."""
