"""Where a call set's errors lie: the genome track, its hot spots, and the table by contig.

The error table is in the reference's order, so each place is a run of its rows. That is how the page selects them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from giab.columns.arrays import Bools, Ints, expand_ranges, marked, offsets_of
from giab.pages.render import Chart, as_text, bars, chart, line
from reports.diagnosis.patterns import ContigCounts, by_contig
from reports.page.entry import Entry
from reports.results.errors.table import ErrorKind

KINDS = {ErrorKind.missed: "Missed", ErrorKind.false: "False", ErrorKind.wrong_genotype: "Wrong genotype"}
LISTED_HOT_SPOTS = 10
_MOST_CONTIGS = 100
_BINS = 200
_IN_FULL_DETAIL = 20  # call sets
_LEAST_DETAIL = 5  # times coarser
_NARROWEST_NAMED = 0.012  # of the track
_LONGEST_NAME = 16
_ZOOMED_BELOW = 0.25  # of a lone contig, if all the errors lie in so little of it
_ZOOM_MARGIN = 0.05
_TRACK_HEIGHT = 270
_HEADROOM = 1.2  # for the number of a hot spot


def length_text(bases: float) -> str:
    """
    >>> length_text(850), length_text(4200), length_text(15_300_000), length_text(999_900)
    ('850 bp', '4.2 kb', '15 Mb', '1 Mb')
    """
    bases = float(f"{bases:.2g}")
    unit, size = next(one for one in (("Mb", 1e6), ("kb", 1e3), ("bp", 1)) if max(bases, 1) >= one[1])
    return f"{bases / size:g} {unit}"


@dataclass(frozen=True, eq=False)
class Places:
    entry: Entry
    call_sets: int = 1  # in the page

    def _within_room(self, most: int) -> int:
        """Very many call sets each get less detail, so that the page stays small."""
        return max(most // _LEAST_DETAIL, min(most, most * _IN_FULL_DETAIL // self.call_sets))

    @cached_property
    def contigs(self) -> list[ContigCounts]:
        return by_contig(self.entry.result, self.entry.table)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {one.contig: number for number, one in enumerate(self.contigs)}

    @cached_property
    def _contig(self) -> Ints:
        """Each error's, by its number."""
        names, codes = self.entry.table.contig.factorize()
        return np.array([self._numbers[name] for name in names], np.int64)[codes]

    @cached_property
    def _offsets(self) -> Ints:
        """Where each contig begins on the track. One whose length is not known ends at its last error."""
        lengths = np.array([one.length or 0 for one in self.contigs], np.int64)
        np.maximum.at(lengths, self._contig, self.entry.table.position)
        return offsets_of(lengths + 1)

    @cached_property
    def _along(self) -> Ints:
        """Each error's place on the track."""
        return self._offsets[self._contig] + self.entry.table.position

    @cached_property
    def hot_spot_rows(self) -> Ints:
        """The first row of each hot spot, and the row after its last."""
        spots = self.entry.hot_spots
        ends = [np.array([spot.start, spot.end + 1]) + self._offsets[self._numbers[spot.contig]] for spot in spots]
        return np.searchsorted(self._along, np.reshape(ends, (-1, 2)))

    @cached_property
    def is_in_hot_spot(self) -> Bools:
        return marked(expand_ranges(*self.hot_spot_rows.T)[1], len(self.entry.table))

    def contig_rows(self) -> list[tuple[ContigCounts, list[int]]]:
        """With the run of each one's errors. Of many contigs, those with the most."""
        numbers = list(range(len(self.contigs)))
        if len(numbers) > self._within_room(_MOST_CONTIGS):
            numbers = sorted(numbers, key=lambda number: -self.contigs[number].errors)[
                : self._within_room(_MOST_CONTIGS)
            ]
        edges = np.searchsorted(self._along, self._offsets).tolist()
        return [(self.contigs[number], edges[number : number + 2]) for number in numbers]

    def _extent(self) -> tuple[int, int]:
        first, last, end = int(self._along[0]), int(self._along[-1]), int(self._offsets[-1])
        if len(self.contigs) > 1 or last - first > _ZOOMED_BELOW * end:
            return 0, max(end, self._within_room(_BINS))
        margin = max(int(_ZOOM_MARGIN * (last - first)), self._within_room(_BINS))
        return max(first - margin, 0), last + margin

    def _region(self, first: int, stop: int) -> str:
        table = self.entry.table
        contig, last_contig = table.contig.text(first), table.contig.text(stop - 1)
        start, end = table.position[first], table.position[stop - 1]
        if contig != last_contig:
            return f"{contig} to {last_contig}"
        return f"{contig}:{start:,}" + f"-{end:,}" * bool(end > start)

    def _contig_axis(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The names of the contigs that are wide enough for one, and a band behind every other."""
        starts, ends = self._offsets[:-1], self._offsets[1:]
        wide = np.flatnonzero(ends - starts >= _NARROWEST_NAMED * ends[-1])
        names = [as_text(self.contigs[number].contig.removeprefix("chr")[:_LONGEST_NAME]) for number in wide]
        band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": "#eef1f5"}
        bands = [band | {"x0": starts[number], "x1": ends[number], "line": {"width": 0}} for number in wide[::2]]
        return {"tickvals": (starts + ends)[wide] // 2, "ticktext": names, "showticklabels": bool(names)}, bands

    def track(self) -> Chart:
        """Each point's `customdata` is its run of rows, and its name."""
        start, end = self._extent()
        width = -(-(end - start) // self._within_room(_BINS))
        bins, first, of_error = np.unique((self._along - start) // width, return_index=True, return_inverse=True)
        middles = start + bins * width + width // 2
        runs = zip(first.tolist(), [*first[1:].tolist(), len(of_error)], strict=True)
        chosen = [[*run, self._region(*run)] for run in runs]
        traces = []
        for kind, label in KINDS.items():
            counts = np.bincount(of_error[self.entry.table.error == kind], minlength=len(bins))
            own = np.flatnonzero(counts).tolist()
            more = {"customdata": [chosen[one] for one in own], "hovertext": [as_text(chosen[one][2]) for one in own]}
            trace = bars(label, middles[own].tolist(), counts[own].tolist(), kind, width=width, **more)
            traces += [trace | {"hoverinfo": "text+y+name"}] if own else []
        if len(spots := self.hot_spot_rows[:LISTED_HOT_SPOTS]):
            traces.append(self._hot_spot_marks(spots, middles[of_error], np.bincount(of_error)[of_error]))
        axis: dict[str, Any] = {"tickformat": ",d", "ticks": "outside"}
        bands: list[dict[str, Any]] = []
        title = self.contigs[0].contig
        if len(self.contigs) > 1:
            axis, bands = self._contig_axis()
            title = f"{len(self.contigs):,} contigs, end to end"
        tallest = np.bincount(of_error).max()
        return chart(
            f"Errors in each {length_text(width)}",
            traces,
            title,
            "Errors",
            x_axis=axis | {"range": [start, start + width * self._within_room(_BINS)], "showgrid": False},
            y_axis={
                "fixedrange": True,
                "range": [0, tallest * _HEADROOM],
                "tickformat": ",d",
                **({"dtick": 1} if tallest < 5 else {}),
            },
            barmode="stack",
            shapes=bands,
            showlegend=True,
            height=_TRACK_HEIGHT,
        )

    def _hot_spot_marks(self, spots: Ints, x: Ints, height: Ints) -> dict[str, Any]:
        """`x` and `height` are those of each error's bar. Of hot spots that share a bar, the worst is marked."""
        rows = (spots.sum(axis=1) - 1) // 2
        ranks = np.sort(np.unique(x[rows], return_index=True)[1])
        chosen = [[*run, self._region(*run)] for run in spots[ranks].tolist()]
        marks = line("Hot spot", x[rows[ranks]].tolist(), height[rows[ranks]].tolist(), mode="markers+text")
        return marks | {
            "marker": {"symbol": "triangle-down", "color": "#1c2330", "size": 8},
            "text": (ranks + 1).astype(str).tolist(),
            "textposition": "top center",
            "cliponaxis": False,
            "customdata": chosen,
            "hovertext": [as_text(name) for *_, name in chosen],
            "hoverinfo": "text+name",
        }
