"""The annotated VCF in the GA4GH benchmarking format: every variant record with its decision, written and read back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from giab.columns.arrays import Array, Bools, Floats, Ints, group_offsets, rank_in_run, run_heads
from giab.columns.distinct import distinct_rows
from giab.columns.strings import Parts, Strings, choose, join_rows
from giab.files.workspace import workspace
from giab.genome.scaffolds import origins_at
from giab.genome.variant_types import INDEL, SNP
from giab.parallel.workers import Execution, start_workers
from giab.vcf.header import GT, Field, info_safe
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan
from giab.vcf.tabix import IndexedPiece
from giab.vcf.writer import genotype_text, records
from integrate.matching.haplotypes import Status
from reports.matching.outcomes import ALL, Outcome
from reports.matching.records import SHAPES, TRANSITION, TRANSVERSION, RecordsWithInfo, Zygosity
from reports.matching.shard import MatchedShard
from reports.results.preserved_info import with_preserved_info
from reports.results.structural_notes import STRUCTURAL_FIELDS, StructuralNotes
from reports.results.tables import texts_of
from reports.scoring.metrics import SIDES

SAMPLES = ("TRUTH", "QUERY")
_FORMAT = (
    GT,
    Field(
        "FORMAT", "BD", "Decision: TP, FP, FN, UNK (outside the confident regions) or N (not assessed)", type="String"
    ),
    Field("FORMAT", "BK", "Kind of match: gm (genotype), am (allele) or lm (a variant nearby)", type="String"),
    Field(
        "FORMAT",
        "BI",
        "Kind of variant; or why it is not assessed; too_complex if matched by normalized form",
        ".",
        "String",
    ),
    Field("FORMAT", "BVT", "Variant type: SNP, INDEL, UNK or NOCALL", type="String"),
    Field("FORMAT", "BLT", "Zygosity: het, homalt, hetalt, hemi, halfcall, unknown or nocall", type="String"),
    Field("FORMAT", "BP", "Decision when only the query's PASS records are compared", type="String"),
    Field(
        "FORMAT", "QQ", "Score for the ROC; for the truth, the lowest of the query records that match it", type="Float"
    ),
)
FIELDS = (
    Field("INFO", "BS", "Position of the first record of the block of records that match each other"),
    Field("INFO", "Regions", "CONF if inside the confident regions, and the strata", ".", "String"),
    Field("INFO", "SVLEN", "Size of each symbolic allele that is scored", "."),
    *_FORMAT,
    *STRUCTURAL_FIELDS,
)
INFO_KEYS = tuple(field.name for field in FIELDS if field.section == "INFO")
_SUBSTITUTION_NAMES = {TRANSITION: "ti", TRANSVERSION: "tv"}
_ALLELE_HASH_BITS = 24
_SCORE_DECIMALS = 6
_QUAL_DECIMALS = 3
_NO_RECORD = b".:.:.:.:NOCALL:nocall:.:"
_UNWRITTEN = [Status.REFERENCE_CALL, Status.NO_CALL, Status.OUTSIDE_REGIONS, Status.NO_REFERENCE]
_MATCH_KINDS = {Outcome.MATCH: "gm", Outcome.WRONG_GENOTYPE: "am", Outcome.WRONG_ALLELE: "lm"}

_DECISION_COLUMNS = {
    "genotype": "GT",
    "type": "BVT",
    "kind": "BI",
    "zygosity": "BLT",
    "decision": "BD",
    "match": "BK",
    "pass_decision": "BP",
}


def _decision(outcome: int, is_query: int) -> str:
    named: dict[int, str] = {Outcome.MATCH: "TP", Outcome.OUTSIDE: "UNK", Outcome.ABSENT: "N"}
    return named.get(outcome, "FP" if is_query else "FN")


@cache
def _labels(
    is_query: int,
    status: int,
    outcome: int,
    passing: int,
    match_kind: int,
    too_complex: int,
    shape: int,
    substitutions: int,
    zygosity: int,
    ploidy: int,
) -> str:
    if status != Status.ASSESSED:
        return f":N:.:{Status(status).name.lower()}:UNK:unknown:N:"
    if shape:
        kinds = [SHAPES[shape].lower()]
    else:
        kinds = [name for bit, name in _SUBSTITUTION_NAMES.items() if substitutions & bit]
    fields = (
        _decision(outcome, is_query),
        _MATCH_KINDS.get(Outcome(match_kind), "."),
        ",".join(kinds + ["too_complex"] * too_complex) or ".",
        INDEL if shape else SNP,
        ("unknown", "hemi", "halfcall")[ploidy] if zygosity == Zygosity.other else Zygosity(zygosity).name,
        _decision(passing, is_query),
    )
    return f":{':'.join(fields)}:"


def _scores(matched: MatchedShard) -> Floats:
    score = matched.loaded.records.score
    is_query = matched.loaded.is_query
    matches = matched.matches[ALL]
    in_match = matches.match_kind == Outcome.MATCH
    lowest = np.full(len(score), np.nan)
    calls = np.flatnonzero(in_match & is_query)
    np.fmin.at(lowest, matches.block.take(calls), score.take(calls))
    return np.where(in_match & ~is_query, lowest[matches.block], score)


def _before_scores(matched: MatchedShard) -> Strings:
    """Few combinations of GT and labels occur, so each is spelt once. A last row stands for a side with no record."""
    genotypes = matched.loaded.records.genotypes
    every, passing = matched.matches
    kinds = matched.kinds
    features = (
        *(matched.loaded.is_query, matched.status, every.outcome, passing.outcome, every.match_kind, every.too_complex),
        *(kinds.shape, kinds.substitutions, kinds.zygosity, np.minimum(genotypes.ploidy, 2)),
    )
    codes, examples = distinct_rows(*features, *genotypes.alleles.T, genotypes.phased, genotypes.ploidy > 2)
    labels = Strings.of(_labels(*row) for row in np.transpose([own[examples] for own in features]).tolist())
    own = genotypes[examples]
    text = genotype_text(np.where(own.ploidy[:, None] > 2, -1, own.alleles), own.phased, own.ploidy < 2)
    before_score = Strings.concat([join_rows(text, labels), Strings.of([_NO_RECORD])])
    return before_score[np.append(codes, len(examples))]


def pair_records(matched: MatchedShard, notes: StructuralNotes) -> tuple[Ints, Ints]:
    """The truth and the query record of each line, or -1. They share one if their position and alleles are the same."""
    variants = matched.loaded.records.variants
    is_query = matched.loaded.is_query
    rows = np.flatnonzero(~np.isin(matched.status, _UNWRITTEN) | (notes.row[:-1] >= 0))
    alleles = (variants.ref.hashes() * np.uint64(3) + variants.alt.hashes()) >> np.uint64(64 - _ALLELE_HASH_BITS)
    site = (variants.position + 1) << _ALLELE_HASH_BITS | alleles.astype(np.int64)
    key = site << 1 | is_query
    rows = rows[np.argsort(key[rows], kind="stable")]
    key = key[rows]
    if (copy := rank_in_run(run_heads(key))).any():
        order = np.lexsort((copy, key >> 1))
        rows = rows[order]
        key = key[order]
    joined = (key[1:] - key[:-1] == 1) & is_query[rows[1:]]
    sizes = [notes.sizes[notes.row[rows]]] if notes.sizes.lengths.any() else []
    for column in (variants.ref[rows], variants.alt[rows], *sizes):
        joined &= column[:-1].equals(column[1:])
    line = np.cumsum(np.append(True, ~joined))[: len(rows)] - 1
    pairs = np.full((2, line.max(initial=-1) + 1), -1)
    pairs[is_query[rows].astype(int), line] = rows
    return pairs[0], pairs[1]


def _info(matched: MatchedShard, shown: Ints, names: Sequence[str], members: Bools) -> Parts:
    matches = matched.matches[ALL]
    position = matched.loaded.records.variants.position
    in_match = matches.block >= 0
    first = np.full(len(position), np.iinfo(np.int64).max)
    np.minimum.at(first, matches.block[in_match], position[in_match])
    block = np.where(in_match, first[matches.block], position)[shown] + 1
    block -= origins_at(matched.matcher.stretch.contig, position[shown])
    members = members.take(matches.follows[shown], axis=1)
    codes, examples = distinct_rows(*np.packbits(members, axis=0))
    line, subset = np.nonzero(members[:, examples].T)
    regions = Strings.of(map(info_safe, names))[subset].join_groups(group_offsets(line, len(examples)), b",")
    return b"BS=", Strings.of_numbers(block), join_rows(b";Regions=", regions).only(regions.lengths > 0)[codes]


def annotated_piece(
    matched: MatchedShard,
    pairs: tuple[Ints, Ints],
    names: Sequence[str],
    members: Bools,
    notes: StructuralNotes,
    scratch: Path,
) -> IndexedPiece:
    """`members` is by name and record."""
    truth, query = pairs
    given = matched.loaded.records
    shown = np.where(truth >= 0, truth, query)
    called = np.where(query >= 0, query, truth)
    labels = _before_scores(matched)
    scores = Strings.of_numbers(np.append(_scores(matched), np.nan), _SCORE_DECIMALS)
    info = _info(matched, shown, names, members)
    keys: Parts = (":".join(field.name for field in _FORMAT).encode(),)
    samples: list[Parts] = [(labels[side], scores[side]) for side in pairs]
    if len(notes.values) > 1:
        sizes, is_structural = notes.sizes[notes.row[shown]], (notes.row[truth] >= 0) | (notes.row[query] >= 0)
        info = (*info, join_rows(b";SVLEN=", sizes).only(sizes.lengths > 0))
        more_keys = "".join(f":{field.name}" for field in STRUCTURAL_FIELDS).encode()
        keys = (*keys, Strings.repeated(more_keys, len(shown)).only(is_structural))
        samples = [(*own, notes.values[notes.row[side]]) for own, side in zip(samples, pairs, strict=True)]
    if isinstance(given, RecordsWithInfo):
        info = (with_preserved_info(join_rows(*info), given.info, truth, query, INFO_KEYS),)
    contig, variants = matched.matcher.stretch.contig, given.variants[shown]
    lines = records(
        contig,
        variants,
        Strings.of_numbers(given.quality[called], _QUAL_DECIMALS),
        b"PASS" if given.passed.all() else choose(given.passed[called], b"PASS", given.filters[called]),
        info,
        keys,
        *samples,
    )
    return IndexedPiece.spill(contig, lines, variants.position, variants.end, scratch)


def _columns(side: str, lines: VcfLines) -> dict[str, Array]:
    lines = lines[~lines.format_field("BD").equals(b".")]
    return {
        "side": np.full(len(lines), side, object),
        "contig": texts_of(lines.contig),
        "position": lines.pos.naturals(),
        "ref": texts_of(lines.ref),
        "alt": texts_of(lines.alt),
        **{name: texts_of(lines.format_field(key)) for name, key in _DECISION_COLUMNS.items()},
        "score": lines.numbers("FORMAT.QQ"),
        "regions": texts_of(lines.info_field("Regions")),
    }


def read_decisions(path: Path) -> dict[str, Array]:
    """The truth's records, then the query's. Positions are 1-based."""
    with workspace(None) as space, start_workers(Execution(threads=1)) as workers:
        source = VcfSource.open(path, space.scratch)
        parts: list[dict[str, Array]] = []
        for column, side in enumerate(SIDES):
            parts += scan(source, column, partial(_columns, side), workers)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
