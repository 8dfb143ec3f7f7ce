"""Outcomes counted by stratum, and the metrics and ROC points that follow from the counts."""
