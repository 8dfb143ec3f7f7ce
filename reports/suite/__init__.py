"""Suites: a matrix of call sets that is scored and gated again and again, with its history."""
