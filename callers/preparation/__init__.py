"""Preparing reads: duplicate marking, local realignment and base quality recalibration."""
