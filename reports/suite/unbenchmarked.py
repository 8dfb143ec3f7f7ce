"""The steps of a call set that has no benchmark. Each writes what it finds to a file, so that it can be reused."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import deflate

from giab.columns.strings import Strings, choose, join_rows, tab_lines
from giab.files.documents import write_document
from giab.files.workspace import workspace
from giab.parallel.workers import Execution, start_workers
from giab.vcf.header import column_line
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan
from giab.vcf.structural import may_be_structural
from reports.agreement.run import Side, agreement
from reports.family.run import mendel
from reports.gating.checks import Check
from reports.gating.earlier_calls import earlier_call_checks
from reports.gating.figures import Figures
from reports.gating.limits import Limits
from reports.matching.settings import Tolerances
from reports.stats.run import call_set_stats

CALLS, STATISTICS, CHECKS = ".vcf.gz", ".stats.json", ".checks.json"


@dataclass(frozen=True)
class EarlierCalls:
    name: str  # such as "pinned run 4"
    vcf: Path


@dataclass
class Description:
    """What a run found of one call set."""

    calls: Path  # those that pass, to be kept in the history
    figures: Figures = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)  # against its earlier calls, and of its family


def _passing_calls(has_genotypes: bool, lines: VcfLines) -> bytes:
    """With no more than concordance and statistics need."""
    lines = lines[lines.call_passed() & ((lines.genotypes().alleles.max(axis=1) > 0) | (lines.genotypes().ploidy == 0))]
    info = choose(may_be_structural(lines, Tolerances.min_call_size), lines.info, b".")
    columns: list[Any] = [lines.contig, lines.pos, b".", lines.ref, lines.alt, b".", b"PASS", info]
    if has_genotypes:
        genotypes, depths = (choose(one.lengths > 0, one, b".") for one in map(lines.format_field, ("GT", "AD")))
        columns += [b"GT:AD", join_rows(genotypes, b":", depths)]
    return bytes(deflate.gzip_compress(tab_lines(*columns).tobytes())) if len(lines) else b""


def _columns_of(vcfs: Sequence[VcfSource], sample: str | None) -> list[int | None]:
    """The parts of a call set that have one sample may each name it otherwise."""
    names = (sample if len(vcfs) == 1 or len(one.header.samples) > 1 else None for one in vcfs)
    return [one.header.sample_index(name, "the call set's key sample") for one, name in zip(vcfs, names, strict=True)]


def _of_one_sample(lines: VcfLines) -> bytes:
    fixed = Strings(lines.text.data, lines.text.starts, lines.format.ends)
    return tab_lines(fixed, lines.sample).tobytes()


def check_family(
    vcfs: Sequence[Path],
    sample: str | None,
    calls: Sequence[Path],
    output: Path,
    execution: Execution | None,
    **options: Any,
) -> None:
    """`calls` are the parents'. A child's several parts are joined first, with their missing and filtered calls."""
    with workspace(output.parent, vcfs) as space:
        if len(vcfs) > 1:
            sources = [VcfSource.open(path, space.scratch) for path in vcfs]
            columns, vcfs = _columns_of(sources, sample), [space.scratch / "joined.vcf"]
            meta = dict.fromkeys(line for source in sources for line in source.header.meta)
            names = [] if columns[0] is None else [sources[0].header.samples[columns[0]]]
            with start_workers(execution) as workers, vcfs[0].open("wb") as file:
                file.write("\n".join([*meta, column_line(names), ""]).encode(errors="replace"))
                for source, column in zip(sources, columns, strict=True):
                    file.writelines(scan(source, column, _of_one_sample, workers))
        mendel([*vcfs, *calls], output=output, execution=execution, **options)


def describe(
    vcfs: Sequence[Path],
    sample: str | None,
    alleles_only: bool,
    options: Mapping[str, Any],
    output: Path,
    execution: Execution | None,
) -> None:
    """`options` are those of `call_set_stats`."""
    with workspace(output.parent, vcfs) as space:
        sources = [VcfSource.open(path, space.scratch) for path in vcfs]
        columns = [None for _ in sources] if alleles_only and sample is None else _columns_of(sources, sample)
        kept = space.stage(output.name + CALLS)
        with start_workers(execution) as workers, kept.open("wb") as file:
            for source, column in zip(sources, columns, strict=True):
                header = source.header
                if not file.tell():
                    samples = [] if column is None else [header.samples[column]]
                    contigs = (line for line in header.meta if line.startswith("##contig="))
                    text = "\n".join(["##fileformat=VCFv4.2", *contigs, column_line(samples), ""])
                    file.write(deflate.gzip_compress(text.encode(errors="replace")))
                file.writelines(scan(source, column, partial(_passing_calls, bool(samples)), workers))
        write_document(
            space.stage(output.name + STATISTICS), call_set_stats(kept, execution=execution, **options).document
        )


def check_against_earlier(
    earlier: Path,
    calls: Path,
    against: str,
    limits: Limits,
    options: Mapping[str, Any],
    output: Path,
    execution: Execution | None,
) -> None:
    """`options` are those of `agreement`."""
    agreed, scores = agreement(
        [Side("A", [earlier], None), Side("B", [calls], None)], output=output, execution=execution, **options
    )
    with workspace(output.parent) as space:
        write_document(
            space.stage(output.name + CHECKS), {"checks": earlier_call_checks(agreed, scores, against, limits)}
        )
