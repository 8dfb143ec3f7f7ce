"""Applying the decisions to the finished files, so that nothing has to be worked out again."""

from __future__ import annotations

import gzip
import heapq
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from giab.columns.intervals import Intervals
from giab.errors import listing
from giab.files.indexed import IndexedLines
from giab.files.workspace import Workspace
from giab.genome.reference import Contigs, Reference
from giab.genome.variant_types import INDEL, SNP
from giab.vcf.header import Field, info_safe
from giab.vcf.writer import spill_records, write_vcf
from integrate.benchmark import layout
from integrate.benchmark.curation.calls import Call
from integrate.benchmark.curation.decisions import EXCLUDE, Decision
from integrate.benchmark.curation.effects import APPLIED, Effect, Place, Site
from integrate.benchmark.output.stored import Parts, parts_in, write_parts
from integrate.benchmark.output.summary import Counts
from integrate.benchmark.reasons import Reason
from integrate.benchmark.regions.confident import AROUND_STRUCTURE
from integrate.benchmark.release import Release
from integrate.evidence.call_records import SHORTEST_STRUCTURAL

_PASS, _CURATED = Reason.PASS.name, Reason.Curated.name
_FILTER, _INFO = 6, 7
_FIELDS = (
    Field("INFO", "curated", "The reason of the decision that set, confirmed or removed it", type="String"),
    Field("INFO", "curatedby", "Who decided", type="String"),
    Field("INFO", "curatedon", "When", type="String"),
)
_LINES_AT_ONCE = 50_000


def apply_curation(
    groups: Sequence[Sequence[Decision]],
    space: Workspace,
    genome: Reference,
    counts: Counts,
    labels: Sequence[str],
    release: Release,
) -> tuple[list[dict[str, Any]], list[str]]:
    """Rewrites the staged files and corrects `counts`. Returns a row for each decision, and the notices."""
    if not groups:
        return [], []
    parts = parts_in(space.stage(layout.BENCHMARK_BED), space.stage(layout.UNCERTAIN_BED))
    small = parts_in(space.stage(layout.SMALL_BED))
    all_sites = IndexedLines(space.stage(layout.ALL_SITES))
    effects, removed = [], set[Site]()
    for group in sorted(groups, key=lambda group: group[0].word != EXCLUDE):
        own = parts.get(group[0].contig, {})
        effect = Place(group, own, all_sites, genome, removed).effect(own.get(_CURATED, Intervals.merged()))
        effects.append(effect)
        removed.update(effect.overruled)
        if effect.status == APPLIED:
            _count(effect, own, counts, labels)
            _move_bases(effect, parts, small)

    for name, held in {layout.BENCHMARK_BED: parts, layout.UNCERTAIN_BED: parts, layout.SMALL_BED: small}.items():
        write_parts(space.stage(name), held, genome.contigs, release, of_confident=name != layout.UNCERTAIN_BED)
    for name in (layout.BENCHMARK_VCF, layout.ALL_SITES):
        _rewrite(space, name, effects, genome.contigs)
    rows = sorted((_row(one, effect) for effect in effects for one in effect.decisions), key=lambda row: row["line"])
    idle = [f"line {row['line']} ({row['effect']})" for row in rows if row["status"] != APPLIED]
    notice = f"{len(idle)} of the curation's {len(rows)} decisions changed nothing: {listing(idle, 3)}"
    return rows, [notice] if idle else []


def _row(decision: Decision, effect: Effect) -> dict[str, Any]:
    return {
        "line": decision.line,
        "contig": decision.contig,
        "start": min([decision.start, *effect.bases.starts.tolist()]) if effect.excludes else decision.start,
        "end": max([decision.end, *effect.bases.ends.tolist()]) if effect.excludes else decision.end,
        "place": decision.place,
        "variant": str(decision.call).partition(" ")[2] if decision.call else "",
        "decision": decision.word,
        **{key: getattr(decision, key) for key in ("reason", "who", "when")},
        "status": effect.status,
        "effect": f"{effect.status}: {effect.account}",
    }


def _added_calls(effect: Effect) -> list[Call]:
    return [one.call for one in effect.added if one.call]


def _count(effect: Effect, before: Mapping[str, Intervals], counts: Counts, labels: Sequence[str]) -> None:
    def label_of(site: Site) -> int:
        """A named exclusion is told only by the BED."""
        if site.reason != Reason.Excluded:
            return site.reason
        start, end = np.array(site.locus)[:, None]
        named = (label for label in labels[len(Reason) :] if label in before and before[label].overlaps(start, end)[0])
        return labels.index(next(named, Reason.Excluded.name))

    for label, part in before.items():
        counts.bases[labels.index(label)] -= (part & effect.bases).size
    counts.bases[Reason.Curated if effect.excludes else Reason.PASS] += effect.bases.size
    for site in effect.overruled:
        if (call := site.call).is_variant:
            counts.add_record(label_of(site), call.ref, call.alts, -1)
            counts.add_record(Reason.Curated, call.ref, call.alts, 1)
            counts.heterozygotes[int("|" in site.fields[-1])] -= site.is_accepted and call.is_het
    for call in _added_calls(effect):
        counts.add_record(Reason.PASS, call.ref, call.alts, 1)
        counts.heterozygotes[0] += call.is_het


def _move_bases(effect: Effect, parts: Parts, small: Parts) -> None:
    own, nothing = parts[effect.contig], Intervals.merged()
    was_confident = own.get(_PASS, nothing)
    for label in own:
        own[label] -= effect.bases
    label = _CURATED if effect.excludes else _PASS
    own[label] = own.get(label, nothing) | effect.bases
    long = [call.span for call in _added_calls(effect) if _longest_gap(call) >= SHORTEST_STRUCTURAL]
    structural = Intervals.merged(*np.reshape(long, (-1, 2)).T).padded(AROUND_STRUCTURE)
    of_small = small.get(effect.contig, {}).get(_PASS, nothing)
    of_small = of_small - effect.bases if effect.excludes else of_small | (effect.bases - was_confident)
    small[effect.contig] = {_PASS: of_small - structural}


def _longest_gap(call: Call) -> int:
    return max(abs(len(alt) - len(call.ref)) for alt in call.alts)


def _marks(decisions: Sequence[Decision]) -> str:
    """Percent-encoded, so that no text can break the record."""
    texts = (
        " / ".join(dict.fromkeys(filter(None, own)))
        for own in zip(*((one.reason, one.who, one.when) for one in decisions), strict=True)
    )
    return ";".join(f"{field.name}={info_safe(text)}" for field, text in zip(_FIELDS, texts, strict=True) if text)


def _line(fields: Iterable[object]) -> bytes:
    return ("\t".join(map(str, fields)) + "\n").encode()


def _marked(site: Site, effect: Effect, reason: str) -> bytes:
    info = f"{site.fields[_INFO]};{_marks(effect.decisions)}"
    return _line([*site.fields[:_FILTER], reason, info, *site.fields[_INFO + 1 :]])


def _new_records(effect: Effect) -> Iterator[bytes]:
    for one, call in zip(effect.added, _added_calls(effect), strict=True):
        info = f"{_marks([one])};varType={SNP if max(map(len, (call.ref, *call.alts))) == 1 else INDEL}"
        yield _line(
            [one.contig, call.position + 1, ".", call.ref, ",".join(call.alts), ".", _PASS, info, "GT", one.word]
        )


def _header_lines(effects: Sequence[Effect]) -> Iterator[str]:
    """A decision that leaves no record is marked only here."""
    statuses = {one: effect.status for effect in effects for one in effect.decisions}
    for one in sorted(statuses, key=lambda one: one.line):
        yield f"##giab_curation=line {one.line}: {one.place} {one.word}, {statuses[one]}: {_marks([one])}\n"
    yield from (field.line() + "\n" for field in _FIELDS)


def _rewrite(space: Workspace, name: str, effects: Sequence[Effect], contigs: Contigs) -> None:
    order = {contig.encode(): number for number, contig in enumerate(contigs.lengths)}

    def place(line: bytes) -> tuple[int, int]:
        contig, position, _ = line.split(b"\t", 2)
        return order[contig], int(position)

    replaced = dict[bytes, bytes]()
    for effect in effects:
        replaced |= {_line(site.fields): _marked(site, effect, _PASS) for site in effect.confirmed}
        for site in effect.overruled:
            replaced[_line(site.fields)] = _marked(site, effect, _CURATED) if name == layout.ALL_SITES else b""
    added = sorted(chain.from_iterable(map(_new_records, effects)), key=place)
    with gzip.open(space.stage(name)) as file:
        header = [next(file)]
        while not header[-1].startswith(b"#CHROM"):
            header.append(next(file))
        lines = (replaced.get(line, line) for line in heapq.merge(file, added, key=place))
        batches = iter(lambda: list(islice(lines, _LINES_AT_ONCE)), [])
        pieces = [spill_records(b"".join(batch), space.scratch) for batch in batches]
    header[-1:-1] = map(str.encode, _header_lines(effects))
    write_vcf(space, name, b"".join(header), pieces, contigs)
