"""Large inputs from small ones: a piece of reference and its reads, repeated along contigs."""

from __future__ import annotations

import gzip
import struct
import subprocess
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pysam
from numpy.typing import NDArray

Read = pysam.AlignedSegment
_PLACE_BYTES = np.r_[4:12, 24:32]  # of a BAM record: contig and position, of the read and of its mate
_DECOY = 1000  # bases


@dataclass(frozen=True, eq=False)
class _Records:
    """Uncompressed BAM records. Rewriting their bytes is many times as fast as a loop over reads."""

    data: NDArray[np.uint8]
    cells: NDArray[np.int64]
    places: NDArray[np.int32]  # contig 0 and a position in the piece, or -1
    read_groups: list[str]

    @classmethod
    def of(cls, reads: Iterable[Read], header: pysam.AlignmentHeader) -> _Records:
        with TemporaryDirectory() as folder:
            with pysam.AlignmentFile(f"{folder}/piece.bam", "wbu", header=header) as file:
                for read in reads:
                    file.write(read)
            with gzip.open(f"{folder}/piece.bam") as content:
                raw = content.read()
        first = 12 + struct.unpack_from("<i", raw, 4)[0] + sum(9 + len(name) for name in header.references)
        starts, at = [], first
        while at < len(raw):
            starts.append(at - first)
            at += 4 + struct.unpack_from("<i", raw, at)[0]
        data = np.frombuffer(raw, np.uint8)[first:].copy()
        cells = np.array(starts, np.int64)[:, None] + _PLACE_BYTES
        groups = [line for line in str(header).splitlines() if line.startswith("@RG")]
        return cls(data, cells, np.ascontiguousarray(data[cells]).view("<i4"), groups)

    def moved(self, contig: int, offset: int) -> bytes:
        places = np.where(self.places < 0, -1, self.places + np.array([contig, offset] * 2))
        self.data[self.cells] = places.astype("<i4").view(np.uint8)
        return self.data.tobytes()


@dataclass(frozen=True, eq=False)
class Piece:
    bases: str
    reads: dict[str, _Records]  # by dataset

    @classmethod
    def cut(
        cls,
        reference: Path,
        bams: Mapping[str, Path],
        region: tuple[str, int, int],
        copies: Callable[[Read], int] = lambda read: 1,
    ) -> Piece:
        """The reads that lie wholly in the region, each so many times. A copy gets a name of its own."""
        contig, start, end = region

        def within(file: pysam.AlignmentFile) -> Iterable[Read]:
            for read in file.fetch(contig, start, end):
                if read.reference_start >= start and (read.reference_end or end) < end:
                    has_mate = read.next_reference_id == read.reference_id and read.next_reference_start >= start
                    read.reference_id, read.next_reference_id = 0, 0 if has_mate else -1
                    read.reference_start -= start
                    read.next_reference_start = read.next_reference_start - start if has_mate else -1
                    name = read.query_name
                    for copy in range(copies(read)):
                        read.query_name = f"{name}.{copy}" if copy else name
                        yield read

        reads = {}
        for dataset, bam in bams.items():
            with pysam.AlignmentFile(str(bam)) as file:
                reads[dataset] = _Records.of(within(file), file.header)
        with pysam.FastaFile(str(reference)) as fasta:
            return cls(fasta.fetch(contig, start, end), reads)


def write_tiled(
    out: Path, contigs: Mapping[str, Sequence[Piece]], platforms: Mapping[str, str], empty_contigs: int = 0
) -> None:
    """Writes reference.fa, a BAM for each dataset in `platforms`, and datasets.tsv."""
    out.mkdir(parents=True)
    first = next(iter(contigs.values()))[0]
    decoy = Piece(first.bases[:_DECOY], {})
    contigs = {**contigs, **{f"chrUn_decoy{number}": [decoy] for number in range(empty_contigs)}}
    with (out / "reference.fa").open("w") as fasta:
        for name, pieces in contigs.items():
            bases = "".join(piece.bases for piece in pieces)
            fasta.write(f">{name}\n" + "".join(bases[at : at + 60] + "\n" for at in range(0, len(bases), 60)))
    subprocess.run(["samtools", "faidx", out / "reference.fa"], check=True)
    for dataset in platforms:
        _write_bam(out / f"{dataset}.bam", dataset, contigs, first.reads[dataset].read_groups)
    rows = (f"{dataset}\t{platform}\t{dataset}.bam\n" for dataset, platform in platforms.items())
    (out / "datasets.tsv").write_text("name\tplatform\tbam\n" + "".join(rows))


def _header(lengths: Mapping[str, int], read_groups: Sequence[str]) -> bytes:
    sequences = (f"@SQ\tSN:{name}\tLN:{length}" for name, length in lengths.items())
    text = "\n".join(["@HD\tVN:1.6\tSO:coordinate", *sequences, *read_groups, ""]).encode()
    table = (struct.pack(f"<i{len(name) + 1}si", len(name) + 1, name.encode(), size) for name, size in lengths.items())
    return b"".join([b"BAM\1", struct.pack("<i", len(text)), text, struct.pack("<i", len(lengths)), *table])


def _write_bam(path: Path, dataset: str, contigs: Mapping[str, Sequence[Piece]], read_groups: Sequence[str]) -> None:
    lengths = {name: sum(len(piece.bases) for piece in pieces) for name, pieces in contigs.items()}
    with path.open("wb") as file, subprocess.Popen(["bgzip", "-l1"], stdin=subprocess.PIPE, stdout=file) as bgzip:
        assert bgzip.stdin is not None
        bgzip.stdin.write(_header(lengths, read_groups))
        for contig, pieces in enumerate(contigs.values()):
            offset = 0
            for piece in pieces:
                if dataset in piece.reads:
                    bgzip.stdin.write(piece.reads[dataset].moved(contig, offset))
                offset += len(piece.bases)
    subprocess.run(["samtools", "index", path], check=True)
