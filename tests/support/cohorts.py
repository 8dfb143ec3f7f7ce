"""Measures of a cohort's calls."""

import numpy as np

from tests.support.helpers import body, tool


def passing_snps(path):
    return {
        (row[1], alt)
        for row in body(path)
        if row[6] in ("PASS", ".")
        for alt in row[4].split(",")
        if len(row[3] + alt) == 2
    }


def genotypes(path):
    samples = tool("bcftools", "query", "-l", path).split()
    return {
        (row[1], row[4], name): cell[:3].count("1")
        for row in body(path)
        if row[6] == "PASS"
        for name, cell in zip(samples, row[9:], strict=True)
        if cell[0] != "."
    }


def array_sites(folder):
    return passing_snps(folder / "hapmap3.sites.vcf.gz") | passing_snps(folder / "omni.sites.vcf.gz")


def discrepancy(*paths):
    ours, theirs = map(genotypes, paths)
    return np.mean([ours[key] != theirs[key] for key in ours.keys() & theirs.keys() if ours[key] or theirs[key]])
