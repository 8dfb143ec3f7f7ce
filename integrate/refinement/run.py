"""`giab refine`: a low-pass cohort's genotypes, improved by what neighbouring sites say."""

from __future__ import annotations

import logging
from functools import partial
from pathlib import Path

import numpy as np

from callers.calling.records import MOST_GQ, allele_count_items
from callers.genotypes import PHRED_PER_NAT
from giab.columns.arrays import Bools, Floats, Ints, expand_ranges, offsets_of
from giab.columns.strings import Strings, join_fields, join_present, tab_lines
from giab.errors import InputError, PathLike
from giab.files.destinations import output_file
from giab.files.documents import Provenance
from giab.files.pipes import takes_pipes
from giab.files.workspace import workspace
from giab.genome.regions import Regions
from giab.genome.variants import is_sequence
from giab.parallel.shards import Shard
from giab.parallel.workers import Execution, start_workers
from giab.vcf.header import AC, AF, AN, GQ, GT, Field, Header
from giab.vcf.lines import VcfLines
from giab.vcf.phase import PHASE_KEYS
from giab.vcf.rewrite import RawRecords, edited_header, own_contigs, records_of, with_items
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, spool_vcf
from giab.vcf.writer import check_vcf_name, genotype_text, number_lists, spill_records, write_vcf
from integrate.refinement.sampler import genotype_posteriors

log = logging.getLogger("giab")
FEWEST_SAMPLES = 10
_TILE = 500_000  # a fixed grid, so that no result depends on how the work is spread
_HALO = 50_000
_SITES_AT_ONCE = 300
_SITES_OF_CONTEXT = 75
_FEWEST_ROUNDS = 2
_MOST_LIKELIHOOD_VALUE = 1e4  # of a PL or GL
_LEAST_LOG10_LIKELIHOOD = -30
_LEAST_ERROR = 1e-10
_DECIMALS = 3
_FORMAT = (
    GT,
    GQ,
    Field("FORMAT", "DS", "Expected copies of the ALT", "A", "Float"),
    Field("FORMAT", "GP", "Genotype posterior probabilities", "G", "Float"),
)


@takes_pipes
def refine(calls: PathLike, output: PathLike, *, rounds: int = 20, execution: Execution | None = None) -> Path:
    """Genotype the passing biallelic sites of a cohort anew, from their PL or GL and from linkage disequilibrium.

    Every other record is copied. Writes the VCF `output` and returns its path.
    """
    output = output_file(output)
    check_vcf_name(output)
    if rounds < _FEWEST_ROUNDS:
        raise InputError(f"--rounds is {rounds}; give {_FEWEST_ROUNDS} or more")
    with workspace(output.parent, [calls]) as space, start_workers(execution) as workers:
        source = VcfSource.open(calls, space.scratch)
        if len(source.header.samples) < FEWEST_SAMPLES:
            raise InputError(
                f"{calls}: {len(source.header.samples)} sample(s) share too few haplotypes to learn from each other; "
                f"give a cohort of {FEWEST_SAMPLES} or more"
            )
        contigs = own_contigs(source, workers)
        spool = spool_vcf(source, None, RawRecords.of, contigs, space.scratch, workers)
        tasks = spool.tasks(Regions.whole(contigs), _TILE)
        refining = partial(_refine_tile, source.header, rounds, space.scratch)
        done = list(workers.map(refining, tasks, "Refining"))
        refined = sum(count for _, count in done)
        if not refined and spool.records:
            raise InputError(f"{calls}: no passing biallelic record has PL or GL; give calls with their likelihoods")
        header = edited_header(source.header, Provenance.of([calls]), [*_FORMAT, AC, AN, AF])
        write_vcf(space, output.name, header, (piece for piece, _ in done), contigs)
    log.info("%s of %s records refined", f"{refined:,}", f"{spool.records:,}")
    return output


def _likelihoods(cells: VcfLines) -> tuple[Floats, Bools]:
    """By cell and ALT copies, NaN with none; and which cells are haploid."""
    log10 = np.full((len(cells), 3), np.nan)
    haploid = np.zeros(len(cells), bool)
    for key, scale in (("GL", 1), ("PL", -0.1)):
        text, offsets = cells.format_field(key).split(b",")
        values = scale * text.floats().clip(-_MOST_LIKELIHOOD_VALUE, _MOST_LIKELIHOOD_VALUE)
        count = np.diff(offsets)
        found = values.take(offsets[:-1, None] + np.where(count[:, None] == 2, [0, 0, 1], [0, 1, 2]), mode="clip")
        given = np.isin(count, (2, 3)) & ~np.isnan(found).any(axis=1)
        log10[given] = found[given]
        haploid[given] = count[given] == 2
    log10[haploid, 1] = -np.inf
    return 10 ** np.maximum(log10 - log10.max(axis=1, keepdims=True), _LEAST_LOG10_LIKELIHOOD), haploid


def _stale_keys(header: Header) -> list[str]:
    """The old phase does not hold for new genotypes. An HP that is a number is a homopolymer's length, and stays."""
    is_length = header.declared("FORMAT").get("HP", {}).get("Type") == "Integer"
    return [*(key for key in PHASE_KEYS if not (key == "HP" and is_length)), *(field.name for field in _FORMAT)]


def _other_fields(lines: VcfLines, cells: VcfLines, samples: int, stale: list[str]) -> tuple[Strings, Strings]:
    """The FORMAT keys that stay, and each cell's values of them."""
    keys, key_offsets = lines.format.split(b":")
    stays = ~np.any([keys.equals(name.encode()) for name in stale], axis=0)
    values, offsets = cells.sample.split(b":")
    record = np.arange(len(cells)) // samples
    cell, place = expand_ranges(np.zeros(len(cells), int), np.minimum(np.diff(offsets), np.diff(key_offsets)[record]))
    kept = stays[key_offsets[record[cell]] + place]
    kept_offsets = offsets_of(np.bincount(cell[kept], minlength=len(cells)))
    own = values[(offsets[cell] + place)[kept]].join_groups(kept_offsets, b":")
    return keys[stays].join_groups(offsets_of(stays)[key_offsets], b":"), own


def _rewritten(lines: VcfLines, posteriors: Floats, haploid: Bools, header: Header) -> Strings:
    """`posteriors` is by record, sample and ALT copies."""
    samples = haploid.shape[1]
    haploid_cells = haploid.ravel()
    chances = posteriors.reshape(-1, 3) * np.where(haploid_cells[:, None], [1, 0, 1], 1)
    chances /= chances.sum(axis=1, keepdims=True)
    genotypes = np.array([[0, 0], [0, 1], [1, 1]])[chances.argmax(axis=1)]
    keys, others = _other_fields(lines, lines.by_sample(), samples, _stale_keys(header))
    error = np.maximum(1 - chances.max(axis=1), _LEAST_ERROR)
    dosage = chances @ [0, 1, 2] / (1 + haploid_cells)
    listed = np.where(haploid_cells[:, None], chances[:, [0, 2, 2]], chances)
    cells = join_fields(
        b":",
        genotype_text(genotypes, None, haploid_cells),
        Strings.of_numbers(np.minimum(-PHRED_PER_NAT * np.log(error), MOST_GQ)),
        Strings.of_numbers(dosage, _DECIMALS),
        number_lists(listed, 3 - haploid_cells, _DECIMALS),
    )
    counts = allele_count_items(genotypes.reshape(-1, samples, 2), haploid, np.full(len(lines), 2))
    return tab_lines(
        Strings(lines.text.data, lines.text.starts, lines.filter.ends),
        with_items(lines.info, ("AC", "AN", "AF"), *counts),
        join_present(b":", Strings.repeated(":".join(field.name for field in _FORMAT).encode(), len(lines)), keys),
        join_present(b":", cells, others).join_groups(np.arange(len(lines) + 1) * samples, b"\t"),
    )


def _posteriors(likelihoods: Floats, positions: Ints, own: Ints, rounds: int) -> Floats:
    """Of the consecutive sites `own`, a window at a time."""
    parts: list[Floats] = [np.zeros((0, *likelihoods.shape[1:]))]
    for rows in np.array_split(own, -(-len(own) // _SITES_AT_ONCE)) if len(own) else ():
        window = slice(max(rows[0] - _SITES_OF_CONTEXT, 0), rows[-1] + 1 + _SITES_OF_CONTEXT)
        found = genotype_posteriors(likelihoods[window].swapaxes(0, 1), positions[window], rounds)
        parts.append(found.swapaxes(0, 1)[rows - window.start])
    return np.concatenate(parts)


def _refine_tile(
    header: Header, rounds: int, scratch: Path, task: tuple[Shard, ContigSpool[RawRecords]]
) -> tuple[Path, int]:
    tile, spool = task
    samples = len(header.samples)
    with records_of(header.path):
        lines = spool.load(tile.start - _HALO, tile.end + _HALO).lines(header)
        position = lines.variants().position.clip(0)
    likelihoods, haploid = _likelihoods(lines.by_sample())
    likelihoods = likelihoods.reshape(-1, samples, 3)
    haploid = haploid.reshape(-1, samples)
    usable = lines.passed() & is_sequence(lines.alt) & ~np.isnan(likelihoods).all(axis=(1, 2))
    inside = (position >= tile.start) & (position < tile.end)
    own = np.flatnonzero(inside[usable])
    posteriors = _posteriors(np.nan_to_num(likelihoods[usable], nan=1), position[usable], own, rounds)
    done = np.flatnonzero(inside & usable)
    copied = np.flatnonzero(inside & ~usable)
    text = Strings.concat([_rewritten(lines[done], posteriors, haploid[done], header), tab_lines(lines.text[copied])])
    return spill_records(text[np.argsort(np.append(done, copied))].tobytes(), scratch), len(done)
