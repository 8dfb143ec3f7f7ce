"""Noisy long reads of a diploid sample with a known phase, made without the product's simulator."""

import random
from dataclasses import dataclass
from itertools import groupby, pairwise

from tests.support.helpers import body, other_base, random_bases, sam_line, sample_fields


@dataclass
class Sample:
    reference: str
    hets: dict  # the haplotype that has the ALT, by 0-based position

    @classmethod
    def of(cls, length, spacing=1500, seed=0):
        rng = random.Random(seed)
        hets = {at + rng.randrange(spacing // 2): rng.randrange(2) for at in range(spacing, length - spacing, spacing)}
        return cls(random_bases(length, seed), hets)

    def reads(self, depth=24, length=8000, error=0.03, misread=None, seed=0, name="r", **options):
        """A third each of the errors are substitutions, insertions and deletions. `misread` gives, by position, the
        share of the reads of either haplotype that show an ALT there."""
        rng, lines, size = random.Random(seed), [], len(self.reference)
        for number in range(depth * (size + length) // length):
            first = rng.randrange(-length, size)
            start, end, haplotype = max(first, 0), min(first + length, size), rng.randrange(2)
            if end - start < 1000:
                continue
            bases, kinds = list(self.reference[start:end]), ["M"] * (end - start)
            shown = [at for at, own in self.hets.items() if own == haplotype]
            for at in shown + [at for at, share in (misread or {}).items() if rng.random() < share]:
                if start <= at < end:
                    bases[at - start] = other_base(self.reference[at])
            for at in rng.sample(range(2, end - start - 2, 2), int(error * (end - start))):
                wrong, extra = other_base(bases[at], rng.randint(1, 3)), bases[at] + rng.choice("ACGT")
                bases[at], kinds[at] = rng.choice([(wrong, "M"), (extra, "MI"), ("", "D")])
            cigar = "".join(f"{len(list(run))}{kind}" for kind, run in groupby("".join(kinds)))
            lines.append(sam_line(f"{name}{number}", start, "".join(bases), cigar, 16 * (number % 2), **options))
        return lines


def phased_snps(path):
    """By 0-based position: the phase set and the haplotype that has the ALT."""
    rows = [(row, sample_fields(row)) for row in body(path) if len(row[3]) == len(row[4]) == 1]
    return {
        int(row[1]) - 1: (fields.get("PS"), fields["GT"].split("|").index("1"))
        for row, fields in rows
        if fields["GT"] in ("0|1", "1|0")
    }


def switches(truth, calls):
    """Among neighbours that both have in one phase set."""
    shared = [(truth[at], calls[at]) for at in sorted(truth.keys() & calls.keys())]
    relations = [((one[0], other[0]), one[1] == other[1]) for one, other in shared]
    return sum(left[0] == right[0] and left[1] != right[1] for left, right in pairwise(relations))
