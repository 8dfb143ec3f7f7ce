"""Fitting a caller to a run's reads, on probes that depend on the reads alone and not on the region asked for."""

from functools import partial
from typing import Any

import numpy as np

from callers.protocol import Caller
from callers.window import ReadSet
from giab.arrays import offsets_of
from giab.execution import Workers

PROBES, PROBE_SIZE = 12, 20_000


def _next_reads(reads: ReadSet, contigs: list[str], contig: int, position: int) -> tuple[int, int] | None:
    for number in range(contig, len(contigs)):
        starts = (
            file.next_read_start(contigs[number], position if number == contig else 0) for file in reads.files[:3]
        )
        if found := [start for start in starts if start is not None]:
            return number, min(found)
    return None


def plan_probes(reads: ReadSet) -> list[tuple[str, int]]:
    """Starts of windows spread over the genome. Where reads cover only a little of it, they fill that part."""
    lengths = reads.reference.contigs.lengths
    contigs, origins = list(lengths), offsets_of(np.array(list(lengths.values())))
    points = np.arange(PROBES) * origins[-1] // PROBES
    numbers = np.searchsorted(origins, points, "right") - 1
    queue = list(zip(numbers.tolist(), (points - origins[numbers]).tolist(), strict=True))
    probes: list[tuple[int, int]] = []
    while queue and len(probes) < PROBES:
        if (found := _next_reads(reads, contigs, *queue.pop(0))) is None:
            continue
        if all(number != found[0] or abs(start - found[1]) >= PROBE_SIZE for number, start in probes):
            probes.append(found)
            queue.append((found[0], found[1] + PROBE_SIZE))
    return [(contigs[number], start) for number, start in sorted(probes)]


def _survey(caller: Caller, reads: ReadSet, probe: tuple[str, int]) -> Any:
    window = reads.window(probe[0], probe[1], probe[1] + PROBE_SIZE)
    return window and caller.survey(window)


def fit(caller: Caller, reads: ReadSet, workers: Workers) -> Caller:
    surveys = workers.map(partial(_survey, caller, reads), plan_probes(reads), "Sampling the reads")
    return caller.fitted([survey for survey in surveys if survey is not None])
