"""What went wrong in one place, in words; and the contigs that have lost everything."""

from collections.abc import Iterator

from giab.columns.arrays import Bools, Ints
from giab.genome.reference import canonical
from giab.pages.console import counted
from reports.gating.changes import ErrorChanges
from reports.gating.findings.finding import Finding
from reports.matching.outcomes import ALL, Outcome
from reports.matching.records import Zygosity
from reports.results.error_list import Errors
from reports.results.phrases import losses
from reports.results.truth_layout import FEWEST_ON_AN_EMPTIED_CONTIG
from reports.scoring.metrics import FILTERS

_MOSTLY = 0.8


def _is_mostly(mask: Bools) -> bool:
    return bool(len(mask) and mask.mean() >= _MOSTLY)


def _uncalled_part(changes: ErrorChanges, lost: Errors) -> tuple[int, int] | None:
    """The first and last lost position in a run with no call at all, if that holds nearly all of the loss."""
    runs = changes.layout.uncalled_runs(canonical(lost.contig.text(0))) if changes.layout else []
    for first, last in runs:
        if _is_mostly(is_inside := (lost.position >= first) & (lost.position <= last)):
            return int(lost.position[is_inside].min()), int(lost.position[is_inside].max())
    return None


def _what_happened(changes: ErrorChanges, lost: Errors, false: Errors) -> str:
    """A phrase that ends before the place."""
    column = FILTERS.index(changes.filter_name)
    is_mistyped = lost.causes[:, column] == Outcome.WRONG_GENOTYPE
    if len(lost) < (1 - _MOSTLY) * len(false):
        is_beside_a_right_call = false.causes[:, column] == Outcome.WRONG_ALLELE
        return (
            "right calls seem to be written twice in" if _is_mostly(is_beside_a_right_call) else "false calls appear in"
        )
    if _is_mostly(lost.causes[:, ALL] == Outcome.MATCH):
        return "right calls are now filtered in"
    if _is_mostly(is_mistyped & (lost.zygosity() == Zygosity.het)) and _is_mostly(false.zygosity() == Zygosity.homalt):
        return "heterozygotes became homozygous in"
    if _is_mostly(is_mistyped & (lost.zygosity() == Zygosity.homalt)):
        return "homozygotes became heterozygous in"
    return "genotypes went wrong in" if _is_mostly(is_mistyped) else "variants are lost in"


def stretch_finding(changes: ErrorChanges, rows: Ints) -> Finding:
    new = changes.rows[rows[changes.is_gained[rows]]]
    lost, false = new[~new.is_false], new[new.is_false]
    what = _what_happened(changes, lost, false)
    first, last = int(new.position.min()), int(new.position.max())
    if what == "variants are lost in" and (uncalled := _uncalled_part(changes, lost)):
        what = "no calls in"
        first, last = uncalled
        new = new[(new.position >= first) & (new.position <= last)]
    counts = losses(int((~new.is_false).sum()), int(new.is_false.sum()))
    return Finding(f"{what} {new.contig.text(0)}:{first:,}-{last:,}: {counts}", rows)


def emptied_contigs(changes: ErrorChanges) -> Iterator[Finding]:
    """Those on which the baseline found variants, and the result finds none."""
    if (layout := changes.layout) is None:
        return
    missed = changes.missed_now.count_by_contig()
    lost = changes.gained.rows[~changes.gained.rows.is_false].count_by_contig()
    for name, count in lost.items():
        if count >= FEWEST_ON_AN_EMPTIED_CONTIG and missed[name] >= layout.variants[name]:
            rows = changes.rows_by_contig[name]
            what = "no right calls" if layout.calls[name] else "no calls"
            yield Finding(f"{what} on {changes.rows.contig.text(rows[0])}: {counted(count, 'variant')} lost", rows)
