"""Checking a benchmark against other call sets, and telling its versions apart."""
