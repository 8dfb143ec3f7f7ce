"""Variants that may never be missed, matched by haplotype against the calls that a result holds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.arrays import rank_in_run, run_heads
from giab.columns.strings import Strings, tab_lines
from giab.errors import InputError, PathLike
from giab.files.workspace import workspace
from giab.genome.variants import is_sequence
from giab.parallel.workers import Execution, start_workers
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan
from reports.comparison.run import compare
from reports.gating.waivers import Waivers
from reports.matching.settings import FORCED_GENOTYPES
from reports.results.by_value import is_somatic
from reports.results.comparison import Comparison, annotated_vcf, has_reference
from reports.results.error_list import ErrorList

_SITES_HEADER = b"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"


@dataclass
class Search:
    listed: int = 0
    unusable: int = 0  # cannot be looked for
    waived: int = 0
    missed: list[dict[str, Any]] = field(default_factory=list)


def _single_alleles(lines: VcfLines) -> dict[int, bytes]:
    """By rank, the ALTs of records with several and no genotype, as sites: such a record matches through any one.

    It also refuses a variant with a reference genotype, which matching would pass over.
    """
    genotypes = lines.genotypes()
    alleles, offsets = lines.variants().alt.split(b",")
    record = np.repeat(np.arange(len(lines)), np.diff(offsets))
    is_spelt = is_sequence(alleles)
    names_a_variant = np.bincount(record[is_spelt], minlength=len(lines)) > 0
    lines.refuse(
        names_a_variant & (genotypes.ploidy > 0) & (genotypes.alleles == 0).all(axis=1),
        lambda _: "its genotype is the reference, so there is nothing to find; give the genotype to find, or none",
    )
    rank = rank_in_run(run_heads(record))
    is_wanted = is_spelt & (genotypes.ploidy[record] == 0) & (np.diff(offsets)[record] > 1)

    def sites(chosen: np.ndarray) -> Strings:
        own = lines[record[chosen]]
        return tab_lines(own.contig, own.pos, b".", own.ref, alleles[chosen], b".\t.\t.")

    return {number: sites(is_wanted & (rank == number)).tobytes() for number in np.unique(rank[is_wanted]).tolist()}


def _single_allele_files(source: VcfSource, scratch: Path) -> Iterator[Path]:
    by_rank: dict[int, bytes] = {}
    with start_workers(Execution(threads=1)) as workers:
        for chunk in scan(source, 0 if source.header.samples else None, _single_alleles, workers):
            by_rank |= {rank: by_rank.get(rank, _SITES_HEADER) + text for rank, text in chunk.items()}
    for rank, text in by_rank.items():
        (path := scratch / f"allele-{rank}.vcf").write_bytes(text)
        yield path


def search_for(
    result: Comparison, variants: PathLike, reference: PathLike | None, filter_name: str, waivers: Waivers
) -> Search:
    """Without genotypes, the allele is enough. The truth and its regions play no part."""
    fasta = reference or result.document["reference"]
    if not has_reference(result):
        raise InputError("--must-find needs the reference, and the comparison had none; compare again with -r")
    if reference is None and not Path(fasta).is_file():
        raise InputError(f"{fasta}: the result's reference is not there, and --must-find needs it; give it with -r")
    calls = annotated_vcf(result)
    settings = result.document["settings"]
    has_genotypes = not settings["squash_ploidy"] and settings.get("set_gt") not in FORCED_GENOTYPES
    has_genotypes &= not is_somatic(result)
    search = Search()
    with workspace(None) as space:

        def matched(wanted: PathLike, alleles_only: bool) -> Comparison:
            options: dict[str, Any] = {"squash_ploidy": alleles_only, "use_filtered_truth": True, "roc": None}
            options |= {"gender": settings["gender"], "somatic": is_somatic(result)}
            return compare(wanted, calls, fasta, space.scratch / "found", query_sample="QUERY", **options)

        source = VcfSource.open(variants, space.scratch)
        if len(source.header.samples) > 1:
            raise InputError(f"{variants}: it has several samples; give a VCF of one sample, or of sites alone")
        by_allele = list(_single_allele_files(source, space.scratch))
        whole = matched(variants, not source.header.samples or not has_genotypes)
        counts = whole.document["records"]["truth"]
        search.listed = sum(counts.values()) - counts["reference_call"]
        search.unusable = search.listed - counts["assessed"] + whole.document["assessed_in_part"]["truth"]
        if not search.listed:
            raise InputError(f"{variants}: no variant in it, so nothing could be missed; list some")
        missed_at: set[tuple[str, int, str]] = set()
        for found in [whole, *(matched(path, True) for path in by_allele)]:
            errors = ErrorList.of(found).under(filter_name)
            is_waived = waivers.cover(errors.rows, ~errors.rows.is_false) & ~errors.rows.is_false
            search.waived += int(is_waived.sum())
            missed = errors.described(np.flatnonzero(~errors.rows.is_false & ~is_waived), filter_name)
            search.missed += [one for one in missed if (one["contig"], one["position"], one["ref"]) not in missed_at]
            missed_at |= {(one["contig"], one["position"], one["ref"]) for one in missed}
    return search
