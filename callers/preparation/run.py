"""`giab prepare`: aligned reads made ready for calling."""

from __future__ import annotations

import logging
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import pysam

from callers.preparation.calibration import Calibration, root_mean_square_error, write_calibration
from callers.preparation.layout import Part, delivered, lay_out
from callers.preparation.mover import forward_moves, name_shares
from callers.preparation.stages import (
    Job,
    Output,
    Survey,
    find_duplicates,
    pair_ends,
    rewrite,
    rewrite_unplaced,
    survey,
)
from callers.reads.read_set import ReadSet
from giab import __version__
from giab.errors import STANDARD_STREAM, InputError, PathLike, path_list
from giab.files import bgzf
from giab.files.destinations import is_stream, output_file, output_folder
from giab.files.documents import Provenance
from giab.files.pipes import takes_pipes
from giab.files.workspace import workspace
from giab.genome.reference import Reference
from giab.genome.variants import Variants
from giab.parallel.workers import Execution, Workers, start_workers
from giab.reads.alignments import Alignments
from giab.reads.bam_records import record_bytes
from giab.reads.raw import header_blocks
from giab.vcf.header import one_line
from giab.vcf.known import spool_known
from giab.vcf.spool import Slice, Spool
from giab.vcf.writer import TABIX_LIMIT

log = logging.getLogger("giab")


@takes_pipes
def prepare(
    reads: PathLike | Sequence[PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    known: PathLike | None = None,
    mark_duplicates: bool = True,
    realign: bool = True,
    bqsr: bool = True,
    execution: Execution | None = None,
) -> list[Path]:
    """Mark duplicates, realign around indels and recalibrate base qualities. Returns the sorted, indexed BAM files.

    An `output` that ends in `.bam`, or is a pipe, gets all the reads.
    Any other is a folder, which gets a BAM for each input.
    """
    paths = path_list(reads)
    is_streamed = os.fspath(output) == STANDARD_STREAM or is_stream(Path(output))
    is_merged = is_streamed or os.fspath(output).lower().endswith(".bam")
    output = output_file(output) if is_merged else output_folder(output)
    names = [output.name] if is_merged else [f"{Path(path).stem}.bam" for path in paths]
    if output.suffix.lower() in (".cram", ".sam"):
        raise InputError(f"{output}: only BAM is written; name the output .bam, or give a folder")
    if len(set(names)) < len(names):
        raise InputError(f"{output}: two inputs have one name, so one output would replace the other; rename one")
    folder = output.parent if is_merged else output
    with workspace(folder, [*paths, reference, known]) as space, start_workers(execution) as workers:
        targets = [space.stage(name, replaces=(f"{name}.bai", f"{name}.csi")) for name in names]
        genome = Reference.open(reference, space.scratch)
        read_set = ReadSet.open(paths, genome, space.scratch)
        if len(targets) < len(paths):
            _check_mergeable(read_set)
        listed = None if known is None else spool_known(known, genome.contigs, space.scratch, workers)
        size = workers.shard_size(sum(genome.contigs.lengths.values()), 10 * read_set.safe_tile, read_set.safe_tile)
        inputs, parts = lay_out(read_set.files, size)
        job = Job(inputs, genome, read_set.safe_tile, mark_duplicates, realign, space.scratch)
        marks, moves = _decide(job, parts, listed, workers)
        marks_for, moves_for = (delivered(slices, parts, space.scratch, workers) for slices in (marks, moves))
        provenance = Provenance.of([], [*paths, reference, known])
        calibration = list[dict[str, Any]]()
        bams = targets if len(targets) == len(paths) else [Path(mkdtemp(dir=space.scratch)) / "part.bam" for _ in paths]
        for source, bam in zip(inputs, bams, strict=True):
            fitted = Calibration.fit(source.file, genome, listed, workers) if bqsr else None
            header = header_blocks(_header(source.file, provenance), space.scratch)
            order = {name: number for number, name in enumerate(source.names)}
            own = sorted((part for part in parts if part.contig in order), key=lambda part: order[part.contig])
            tasks = [(part, marks_for[part], moves_for[part]) for part in own]
            written = Output(source, header, fitted.recalibration if fitted else None)
            pieces = workers.map(partial(rewrite, job, written), tasks, "Writing")
            _write(bam, header, pieces, partial(rewrite_unplaced, job, written, moves), source.file)
            calibration += _calibration_rows(fitted, source.file) if fitted else []
        if bams is not targets:
            pysam.merge("-c", "-p", "--no-PG", "-o", str(targets[0]), *map(str, bams))
        for target in targets:
            too_long = max(length for file in read_set.files for length in file.lengths.values()) >= TABIX_LIMIT
            pysam.index("-c" if too_long else "-b", str(target))
        if bqsr:
            write_calibration(space, f"{output.stem}." * is_merged, calibration, provenance)
    return [folder / name for name in names]


def _check_mergeable(reads: ReadSet) -> None:
    groups = {group for file in reads.files for group in file.groups}
    same_contigs = len({tuple(file.lengths.items()) for file in reads.files}) == 1
    if (
        not same_contigs
        or len({group.name for group in groups}) < len(groups)
        or any(not group.name for group in groups)
    ):
        raise InputError(
            "the files differ in their contigs, or their read groups could not be told apart in one BAM; "
            "give a folder as the output"
        )


def _decide(
    job: Job, parts: Sequence[Part], known: Spool[Variants] | None, workers: Workers
) -> tuple[list[Slice], list[Slice]]:
    """The duplicates' marks and the realignments."""
    sent = Survey()
    fragments = list[Slice]()
    marks = list[Slice]()
    tasks = [(part, known and known.on(part.contig)) for part in parts if job.mark_duplicates or job.realign]
    for own_survey in workers.map(partial(survey, job), tasks, "Surveying"):
        sent.add(own_survey)
    if sent.moves_by_name and sent.followers_by_name:
        forwarding = partial(forward_moves, sent.moves_by_name, sent.followers_by_name, job.scratch)
        for forwarded in workers.map(forwarding, name_shares(len(parts)), "Linking"):
            sent.moves += forwarded

    def receivers(slices: list[Slice]) -> list[tuple[Part, list[Slice]]]:
        return [(part, own) for part, own in delivered(slices, parts, job.scratch, workers).items() if own]

    for own_fragments, kept in workers.map(partial(pair_ends, job.scratch), receivers(sent.ends), "Pairing"):
        fragments += own_fragments
        marks += kept
    for own_marks in workers.map(partial(find_duplicates, job.scratch), receivers(fragments), "Marking"):
        marks += own_marks
    return marks, sent.moves


def _header(file: Alignments, provenance: Provenance) -> pysam.AlignmentHeader:
    lines = [line for line in file.header_text().splitlines() if line and not line.startswith("@HD")]
    programs = [
        field[3:] for line in lines if line.startswith("@PG") for field in line.split("\t") if field[:3] == "ID:"
    ]
    name = next(
        name for number in range(len(programs) + 1) if (name := f"giab.{number}".removesuffix(".0")) not in programs
    )
    previous = f"\tPP:{programs[-1]}" if programs else ""
    lines.append(f"@PG\tID:{name}\tPN:giab{previous}\tVN:{__version__}\tCL:{one_line(provenance.command)}")
    lines += [f"@CO\tgiab_input={checksum} {one_line(path)}" for path, checksum in provenance.inputs.items()]
    return pysam.AlignmentHeader.from_text("\n".join(["@HD\tVN:1.6\tSO:coordinate", *lines, ""]))


def _write(
    bam: Path,
    header: bytes,
    pieces: Iterable[tuple[Path, Any]],
    relink: Callable[[Iterable[bytearray]], Iterable[bytes]],
    source: Alignments,
) -> None:
    counts = np.zeros(3, np.int64)
    unplaced = source.scratch / "unplaced.bam"
    with bam.open("wb") as file:
        file.write(header)
        for piece, counted in pieces:
            with piece.open("rb") as blocks:
                shutil.copyfileobj(blocks, file)
            piece.unlink()
            counts += counted
        counts[0] += source.extract_unplaced(unplaced)
        file.writelines(bgzf.compress(block, level=4) for block in relink(record_bytes(unplaced)))
        file.write(bgzf.END_MARKER)
    if counts[0] != (expected := source.count()):
        raise InputError(f"{source.path}: has {expected} records, but its index leads to {counts[0]}; index it again")
    log.info("%s: %s records, %s duplicates, %s realigned", source.path, *(f"{count:,}" for count in counts))


def _calibration_rows(fitted: Calibration, file: Alignments) -> list[dict[str, Any]]:
    rows = fitted.rows()
    before, after = (root_mean_square_error(rows, stage) for stage in ("before", "after"))
    if before is not None and after is not None:
        log.info(
            "%s: RMSE of quality on held-out reads %.2f before recalibration, %.2f after", file.path, before, after
        )
    return [{"file": file.path.name, **row} for row in rows]
