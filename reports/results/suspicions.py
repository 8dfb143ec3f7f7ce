"""Signs that the query is not what the user meant to score: a contig with no calls, or another individual."""

from dataclasses import dataclass

from giab.errors import listing
from giab.genome.variant_types import SNP, SV
from giab.pages.console import counted
from reports.matching.records import Zygosity
from reports.results.by_value import value_notices
from reports.results.comparison import Comparison, has_reference, score_rows, scored_types, summary_row
from reports.results.truth_layout import FEWEST_ON_AN_EMPTIED_CONTIG
from reports.scoring.counts import NO_VARIANT
from reports.scoring.metrics import SIDES

_SHORT_INDELS = ("I1_5", "D1_5", "I6_15", "D6_15")
# A parent or child differs at about half of one's heterozygous SNPs, and a sibling at a third.
_HETS_CHANGED = 0.25
_HETS_CHANGED_IF_HOMS_SPLIT = 0.15
_HOMS_SPLIT = 0.12
_FEWEST_CHANGED = 5
_FEWEST_EACH_WAY = 2
_LEAST_SHARE_EACH_WAY = 0.1  # of the changed heterozygotes
_HETS_LOST_PER_HOM = 4  # by thin coverage, as shares of each
_STRANGER_HOMS_LOST = 0.04  # a parent or child shares an allele at every site


@dataclass(frozen=True)
class GenotypeChanges:
    """What became of the SNPs of one zygosity."""

    total: int
    uncalled: int
    mistyped: int

    def share(self, count: int) -> float:
        return count / max(self.total, 1)


def another_individual(hets: GenotypeChanges, homs: GenotypeChanges) -> str | None:
    """In another person, many heterozygotes turn into each of the two homozygotes.

    Thin coverage does that too. But it also leaves homozygotes uncalled, and never makes them heterozygous.
    """
    changed = hets.uncalled + hets.mistyped
    each_way = min(hets.uncalled, hets.mistyped)
    if changed < _FEWEST_CHANGED or each_way < _FEWEST_EACH_WAY:
        return None
    beyond_coverage = hets.share(changed) - _HETS_LOST_PER_HOM * homs.share(homs.uncalled)
    by_hets = beyond_coverage >= _HETS_CHANGED and each_way >= _LEAST_SHARE_EACH_WAY * changed
    homs_split = homs.mistyped >= max(_FEWEST_CHANGED, _HOMS_SPLIT * (homs.total - homs.uncalled))
    if not by_hets and not (homs_split and hets.share(changed) >= _HETS_CHANGED_IF_HOMS_SPLIT):
        return None
    who = "another individual" + ", perhaps a relative" * (homs.share(homs.uncalled) < _STRANGER_HOMS_LOST)
    return (
        f"looks like {who}: {changed:,} of {hets.total:,} heterozygous SNPs changed, "
        f"and {homs.uncalled + homs.mistyped:,} of {homs.total:,} homozygous"
    )


def _against_the_truth(result: Comparison, zygosity: Zygosity) -> GenotypeChanges:
    """Of all calls: a filter is no sign of another person."""
    matrices = result.document["concordance"]
    row = next(one for one in matrices if (one["Type"], one["Filter"]) == (SNP, "ALL"))["counts"][zygosity]
    return GenotypeChanges(sum(row), row[NO_VARIANT], sum(row) - row[NO_VARIANT] - row[zygosity])


def individual_of(result: Comparison) -> str | None:
    """As `another_individual`, of the query against the truth."""
    return another_individual(*(_against_the_truth(result, one) for one in (Zygosity.het, Zygosity.homalt)))


def scope_notices(result: Comparison) -> list[str]:
    """Why the scores of small variants are missing, or say nothing of the caller."""
    if not has_reference(result):
        return ["no reference was given, so only structural variants are scored, and only record by record"]
    if SV not in scored_types(result):
        return []
    shortest = [
        row
        for row in score_rows(result, Subset="*", Filter="ALL", Genotype="*")
        if row["Type"] == SNP or row["Subtype"] in _SHORT_INDELS
    ]
    has_small = {side: any(row[f"{side.upper()}.TOTAL"] for row in shortest) for side in SIDES}
    structural = summary_row(result, SV, "ALL")
    return [
        f"the {side} has structural variants but no small ones, so the SNP and INDEL rows do not measure it; see SV"
        for side, other in (SIDES, SIDES[::-1])
        if structural[f"{side.upper()}.TOTAL"] and not has_small[side] and has_small[other]
    ]


def suspicions(result: Comparison) -> list[str]:
    if found := scope_notices(result):
        return found
    contigs = result.document.get("truth_layout", {}).get("contigs", {})
    emptied = {
        name: counts["truth"]
        for name, counts in contigs.items()
        if counts["truth"] >= FEWEST_ON_AN_EMPTIED_CONTIG and not counts["calls"]
    }
    if emptied and any(counts["calls"] for counts in contigs.values()):
        truth = counted(sum(emptied.values()), "variant")
        found.append(f"no PASS calls on {listing(list(emptied))}, where the truth has {truth}")
    if text := individual_of(result):
        found.append(text)
    return found + value_notices(result)
