"""For commands that pass a VCF's records on, with all that they do not change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab.columns.arrays import Table
from giab.columns.strings import Strings, choose, join_present, join_rows
from giab.errors import InputError
from giab.files.documents import Provenance
from giab.genome.reference import Contigs
from giab.parallel.workers import Workers
from giab.vcf.header import Field, Header, column_line, contig_lines, one_line, provenance_lines
from giab.vcf.lines import RecordError, VcfLines
from giab.vcf.source import VcfSource, scan
from giab.vcf.writer import TABIX_LIMIT


@dataclass(frozen=True, eq=False)
class RawRecords(Table):
    text: Strings

    @classmethod
    def of(cls, lines: VcfLines) -> RawRecords:
        lines.variants()  # checked here, where a fault still has its line number
        return cls(lines.text)

    def lines(self, header: Header, sample: int | None = None) -> VcfLines:
        return VcfLines.split(join_rows(self.text, b"\n").tobytes(), header, sample)[0]


@contextmanager
def records_of(path: Path) -> Iterator[None]:
    """Turns a fault found in spooled records, which have lost their line numbers, into bad input."""
    try:
        yield
    except RecordError as error:
        raise InputError(f"{path} {error.message}") from None


def _reach(lines: VcfLines) -> dict[str, int]:
    names, codes = lines.contig.factorize()
    ends = np.zeros(len(names), np.int64)
    np.maximum.at(ends, codes, np.maximum(lines.pos.naturals(), 1) + lines.ref.lengths - 1)
    return dict(zip(names, ends.tolist(), strict=True))


def own_contigs(source: VcfSource, workers: Workers) -> Contigs:
    """For work with no reference: the contigs that the file declares or uses."""
    declared = {name: entry.get("length", "") for name, entry in source.header.declared("contig").items()}
    reach = dict.fromkeys(declared, 1)
    for found in scan(source, None, _reach, workers):
        reach |= {name: max(end, reach.get(name, 0)) for name, end in found.items()}
    stated = {name: int(text) for name, text in declared.items() if text.isdecimal() and int(text) >= reach[name]}
    lengths = {name: stated.get(name, max(end, TABIX_LIMIT - 1)) for name, end in reach.items()}
    return Contigs(lengths, source.path, guessed=reach.keys() - stated.keys())


def with_items(column: Strings, dropped: Iterable[str], *added: Strings) -> Strings:
    """An INFO or FILTER column without the items of those names, and with new ones at its end."""
    items, offsets = column.split(b";")
    pieces, firsts = items.split(b"=")
    keep = np.ones(len(items), bool)
    for name in (".", "", *dropped):
        keep &= ~pieces[firsts[:-1]].equals(name.encode())
    kept = items[keep].join_groups(np.append(0, np.cumsum(keep))[offsets], b";")
    return join_present(b";", kept, *added)


def with_filter(column: Strings, dropped: Iterable[str], *added: Strings) -> Strings:
    joined = with_items(column, ("PASS", *dropped), *added)
    return choose(joined.equals(b"."), b"PASS", joined)


def with_filter_column(lines: VcfLines, column: Strings) -> Strings:
    data, text = lines.text.data, lines.text
    return join_rows(
        Strings(data, text.starts, lines.filter.starts), column, Strings(data, lines.filter.ends, text.ends)
    )


def edited_header(
    header: Header,
    provenance: Provenance,
    fields: Sequence[Field] = (),
    contigs: Contigs | None = None,
    notes: Iterable[str] = (),
) -> bytes:
    """The same header, with `fields` declared anew. With `contigs`, they replace the file's own."""
    replaced = ["##fileformat", *(f"##{field.section}=<ID={field.name}," for field in fields)]
    replaced += [] if contigs is None else ["##contig="]
    lines = [
        next((line for line in header.meta if line.startswith("##fileformat")), "##fileformat=VCFv4.2"),
        *(line for line in header.meta if not line.startswith(tuple(replaced))),
        *([] if contigs is None else contig_lines(contigs)),
        *(field.line() for field in fields),
        *provenance_lines(provenance),
        *(f"##{one_line(note)}" for note in notes),
        column_line(header.samples),
    ]
    return "".join(line + "\n" for line in lines).encode()
