"""Describing a call set that has no benchmark."""
