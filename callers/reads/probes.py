"""The windows on which a run's models are fitted. They do not depend on the region asked for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from callers.evidence import _pileup
from callers.reads.read_set import read_spelt_out
from giab.columns.arrays import Array, Bools, offsets_of
from giab.genome.reference import Reference
from giab.genome.regions import Regions
from giab.reads.alignments import Alignments
from giab.reads.bam_records import index_bin_start

PROBES, PROBE_SIZE = 12, 20_000
_ODD_MISMATCHES = 3  # times the usual rate; those of the real read sets' probes lie within twice it
Probe = tuple[str, int, int]


def plan_probes(
    files: Sequence[Alignments], reference: Reference, count: int, size: int, within: Regions | None = None
) -> list[Probe]:
    """Windows spread over the genome, that start `within`. Where reads cover only a little, they fill that part."""
    lengths = reference.contigs.joined
    if within is not None:
        within = within.joined(reference.contigs)
        lengths = {name: int(part.ends[-1]) for name, part in within.by_contig.items() if len(part)}
    if not lengths:
        return []
    contigs = list(lengths)
    origins = offsets_of(np.array(list(lengths.values())))
    points = np.arange(count) * origins[-1] // count
    numbers = np.searchsorted(origins, points, "right") - 1
    queue = list(zip(numbers.tolist(), map(index_bin_start, (points - origins[numbers]).tolist()), strict=True))
    probes: list[tuple[int, int]] = []
    no_reads_from = [
        *lengths.values()
    ]  # by contig; so that empty ones, of which there may be thousands, are asked once

    def next_reads(contig: int, position: int) -> tuple[int, int] | None:
        for number in range(contig, len(contigs)):
            if (first := position * (number == contig)) < no_reads_from[number]:
                for file in files:
                    if (start := file.next_read_start(contigs[number], first)) is None:
                        continue
                    if within is None:
                        return number, start
                    if len(ahead := within.on(contigs[number]).clipped(start, lengths[contigs[number]])):
                        return number, int(ahead.starts[0])
                no_reads_from[number] = first
        return None

    while queue and len(probes) < count:
        if (found := next_reads(*queue.pop(0))) is None:
            continue
        if all(number != found[0] or abs(start - found[1]) >= size for number, start in probes):
            probes.append(found)
            queue.append((found[0], found[1] + size))
    return [(contigs[number], start, start + size) for number, start in sorted(probes)]


def are_ordinary(bases: Array, mismatches: Array) -> Bools:
    """By probe. Misplaced reads, as at a centromere or a telomere, would teach a model errors that are none."""
    rates = (mismatches + 1) / (bases + 1)
    return np.asarray(rates <= _ODD_MISMATCHES * np.median(rates)) if len(rates) else np.zeros(0, bool)


def ordinary_probes(file: Alignments, reference: Reference, count: int, size: int) -> list[Probe]:
    probes = plan_probes([file], reference, count, size)
    totals = np.zeros((len(probes), 3))
    for own, probe in zip(totals, probes, strict=True):
        stretch = reference.fetch(*probe)
        own += _pileup.differences(read_spelt_out(file, stretch), stretch.bases, stretch.start).sum(axis=1)
    return [probe for probe, is_kept in zip(probes, are_ordinary(*totals.T[:2]), strict=True) if is_kept]
