"""A seeded genome and aligned reads with exact truth."""
