"""`integration.json`: what an integration used and found. The report is drawn from it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from callers.evidence.skipped_reads import why_unusable
from giab.columns.arrays import Ints, ratio
from giab.errors import listing
from giab.files.documents import Provenance
from integrate.benchmark.biases import BIASES
from integrate.benchmark.counts import OUTCOMES, Counts
from integrate.benchmark.jury import Jury
from integrate.benchmark.layout import FORMAT, FORMAT_VERSION
from integrate.benchmark.panel import Panel
from integrate.benchmark.reasons import Reason
from integrate.benchmark.tranches import CLASSES, TrancheModels


def _idleness(panel: Panel, number: int, counts: Counts) -> str | None:
    """What to say of a dataset that adds nothing, or most of whose reads were skipped."""
    name, why = panel.roster.names[number], panel.members[number].reads and why_unusable(counts.reads[number])
    if counts.callable_bases[number] or counts.confirmed[number]:
        return f"{name}: {why}" if why else None
    return f"{name} contributes nothing: {why or 'no base is callable in it'}"


def notices_of(panel: Panel, jury: Jury, counts: Counts) -> list[str]:
    lacking: dict[tuple[str, str], dict[str, None]] = {}
    for model, dataset in zip(jury.models, jury.roster.dataset_of_source, strict=True):
        if kinds := model.untrained:
            instead = (
                "plain rules judge their bias" if isinstance(model, TrancheModels) else "only FILTER and GQ judge them"
            )
            key = "any site" if len(kinds) == len(CLASSES) else listing(kinds), instead
            lacking.setdefault(key, {})[jury.roster.names[dataset]] = None
    notices = [
        f"too few concordant sites to train a model of {kinds} in {listing(list(names))}; {instead}"
        for (kinds, instead), names in lacking.items()
    ]
    notices += [
        f"{one.path} has no genotypes or no callable BED, so it only proposes candidates" for one in panel.proposers
    ]
    notices += filter(None, (_idleness(panel, number, counts) for number in range(len(panel.members))))
    usual = [
        one.reads.fitted.depth if one.reads else one.call_sets[0].depth for one in panel.members if not one.targets
    ]
    if jury.settings.find_structural_variants and not any(profile.is_even for profile in usual):
        notices.append("no dataset has even depth, so duplications and deletions may be missed; --exclude known ones")
    if not counts.bases[Reason.PASS]:
        notices.append(f"the benchmark is empty: no base is confident in {jury.settings.callable_datasets} datasets")
    return notices


def _dataset(panel: Panel, number: int, counts: Counts, pairs: Ints, left_out: bool) -> dict[str, Any]:
    member, names = panel.members[number], panel.roster.names
    scores = {
        "bases": counts.left_out_bases[number],
        **{
            kind: dict(zip(OUTCOMES, counts.left_out[number, row], strict=True))
            for kind, row in (("SNP", 1), ("INDEL", 0))
        },
    }
    return {
        "name": names[number],
        "platform": panel.roster.platforms[number],
        "has_reads": member.reads is not None,
        "call_sets": len(member.call_sets),
        "depth": (member.reads.fitted.depth if member.reads else member.call_sets[0].depth).median,
        "callable_bases": counts.callable_bases[number],
        "confirmed": counts.confirmed[number],
        "contradicted": counts.contradicted[number],
        "set_aside": counts.set_aside[number],
        "contradicted_with_bias": {
            bias.name: count for bias, count in zip(BIASES, counts.unusual[number], strict=True)
        },
        "concordance": dict(zip(names, 1 - ratio(pairs[1, number], pairs[0, number]), strict=True)),
        "left_out": scores if left_out else None,
    }


def summary_of(
    panel: Panel,
    preset: str,
    juries: Sequence[Jury],
    counts: Counts,
    pairs: Ints,
    notices: Sequence[str],
    provenance: Provenance,
) -> dict[str, Any]:
    ti_tv, platforms = ratio(counts.substitutions[:, 1], counts.substitutions[:, 0]), panel.roster.platform_names
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sample": panel.sample,
        "contigs": panel.reference.contigs.lengths,
        "preset": preset,
        "settings": asdict(juries[0].settings),
        "notices": notices,
        "reasons": {
            reason.name: {
                "bases": counts.bases[reason],
                "snps": counts.variants[reason, 1],
                "indels": counts.variants[reason, 0],
                "ti_tv": ti_tv[reason],
            }
            for reason in Reason
        },
        "variants_by_platforms": {str(n): counts.by_platforms[n] for n in np.arange(1, len(platforms) + 1)},
        "arbitrated": dict(zip(("reference_calls", "variants"), counts.arbitrated, strict=True)),
        "datasets": [_dataset(panel, number, counts, pairs, len(juries) > 1) for number in range(len(panel.members))],
        "provenance": provenance.as_json(),
    }
