"""Columns in place of objects: arrays, tables, text and intervals."""
