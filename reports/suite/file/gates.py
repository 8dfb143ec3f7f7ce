"""The `[[gates]]` of a suite: which call sets and pools each one chooses, and what it requires of them."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from giab.errors import listing
from giab.genome.variant_types import SMALL_TYPES
from reports.gating.figures import parse_figure_rule
from reports.gating.limits import Limits
from reports.gating.rules import Rule
from reports.gating.waivers import Waiver, read_waivers
from reports.matching.settings import ComparisonSettings
from reports.scoring.builtin_strata import BUILTIN_NAMES
from reports.scoring.strata import BOUNDARY, CONTAINED
from reports.suite.file.plan import OF_PIPELINE, OF_SAMPLE, Pool, Requirements, Sample, SuiteCallSet
from reports.suite.file.section import Section
from reports.suite.pooling import check_poolable

log = logging.getLogger("giab")
_LIMITS = {"strict": bool, "by_stratum": bool, "tolerance": float, "alpha": float, "filter": str}
_COUNT_LIMITS = {"max_newly_lost": int, "max_newly_false": int}
# key: the field of a call set that its patterns are held against, and what that is called
_SELECTORS = {"only": ("name", "call set"), "sample": ("sample", "sample"), "pipeline": ("pipeline", "pipeline")}
# The keys that would ask for a part of a pool, or for its calls.
_OF_CALL_SETS = ("only", "must_find", "waivers", "skip", *_COUNT_LIMITS)
_NOT_OF_A_POOL = {OF_SAMPLE: _OF_CALL_SETS, OF_PIPELINE: (*_OF_CALL_SETS, "sample")}
_OF_A_BENCHMARK = ("must_find", "waivers", "max_newly_false", "by_stratum", "filter", "pooled")
_TIGHTENING = ("strict", "by_stratum")


def read_requirements(top: Section, samples: Mapping[str, Sample], pools: Sequence[Pool]) -> dict[str, Requirements]:
    """By the name of the call set or pool. Rules add up. Where two gates set one limit, the later holds."""
    call_sets = [call_set for sample in samples.values() for call_set in sample.call_sets]
    requirements = {call_set.name: Requirements() for call_set in call_sets}
    requirements |= {pool.name: Requirements() for pool in pools}
    for gate in top.tables("gates"):
        gate.only(
            ("only", "require", "must_find", "baseline", *_LIMITS),
            since_version_2=("sample", "pipeline", "pooled", "min_concordance", "waivers", "skip", *_COUNT_LIMITS),
        )
        level = _level(gate)
        chosen = _chosen(gate, call_sets)
        whole_pools = [pool for pool in pools if set(pool.call_sets) <= set(chosen)]
        _set_limits(gate, [requirements[name] for name in _limited(level, chosen, whole_pools)])
        if level:
            _tighten(gate, [requirements[call_set.name] for call_set in chosen])
        _warn_of_idle_limits(gate)
        waivers = _waivers(gate)
        subjects = dict[str, list[Sample]]()
        for call_set in chosen:
            subjects.setdefault(_subject(call_set, level, pools), []).append(samples[call_set.sample])
        for name, own_samples in subjects.items():
            own = requirements[name]
            own.rules += _rules(gate, own_samples, gate.get("filter", str, own.limits.filter))
            own.must_find += gate.each("must_find", Path)
            own.waivers += waivers
        if minimum := _min_concordance(gate):
            for pool in _of_replicates(gate, whole_pools):
                requirements[pool.name].min_concordance |= minimum
    return requirements


def _level(gate: Section) -> str | None:
    level: str | None = gate.get("pooled", str)
    if level is None:
        return None
    if level not in _NOT_OF_A_POOL:
        raise gate.mistake("pooled", f'it is {level!r}; give "{OF_SAMPLE}" or "{OF_PIPELINE}"')
    if unfit := [key for key in _NOT_OF_A_POOL[level] if key in gate.values]:
        raise gate.mistake(unfit[0], f'it does not go with pooled = "{level}"; move it to a gate of its own')
    return level


def _chosen(gate: Section, call_sets: Sequence[SuiteCallSet]) -> list[SuiteCallSet]:
    """Those that fit every selector. A pattern that matches nothing would check nothing, so it is a mistake."""
    chosen = list(call_sets)
    for key, (field, what) in _SELECTORS.items():
        if not (patterns := gate.each(key, str)):
            continue
        names = list(dict.fromkeys(getattr(call_set, field) for call_set in call_sets))
        wanted = set[str]()
        for pattern in patterns:
            if not (matched := {name for name in names if name == pattern or fnmatchcase(name, pattern)}):
                raise gate.mistake(key, f"{pattern} matches no {what}; there are {listing(names) or 'none named'}")
            wanted |= matched
        if not (chosen := [call_set for call_set in chosen if getattr(call_set, field) in wanted]):
            raise gate.mistake(key, "no call set fits both this and the gate's other choices; widen one of them")
    return chosen


def _subject(call_set: SuiteCallSet, level: str | None, pools: Sequence[Pool]) -> str:
    """The name of what holds the call set's counts at that level. With nothing to pool it with, that is itself."""
    own_pools = {pool.level: pool.name for pool in pools if call_set in pool.call_sets}
    of_sample = own_pools.get(OF_SAMPLE, call_set.name)
    return {None: call_set.name, OF_SAMPLE: of_sample, OF_PIPELINE: own_pools.get(OF_PIPELINE, of_sample)}[level]


def _limited(level: str | None, chosen: Sequence[SuiteCallSet], whole_pools: Sequence[Pool]) -> list[str]:
    """What a gate's limits hold for. Those of all a pool's call sets hold for the pool too, but not the reverse."""
    if level is None:
        return [*(call_set.name for call_set in chosen), *(pool.name for pool in whole_pools)]
    return [pool.name for pool in whole_pools if pool.level == level]


def _set_limits(gate: Section, limited: Sequence[Requirements]) -> None:
    limits = gate.given(_LIMITS | _COUNT_LIMITS)
    if "skip" in gate.values:
        limits["skip"] = gate.each("skip", str)
    with gate.blaming():
        Limits(**limits)  # a mistake is refused even where there is no pool for it
    for own in limited:
        own.limits = Limits(**vars(own.limits) | limits)
        own.baseline = gate.get("baseline", bool, own.baseline)


def _tighten(gate: Section, of_call_sets: Sequence[Requirements]) -> None:
    """A pool has no variants or strata of its own to test against a baseline, so its call sets' are tested."""
    turned_on = {key: value for key, value in gate.given(dict.fromkeys(_TIGHTENING, bool)).items() if value}
    for own in of_call_sets:
        own.limits = Limits(**vars(own.limits) | turned_on)


def _warn_of_idle_limits(gate: Section) -> None:
    if gate.get("baseline", bool) is False:
        for key in (*_TIGHTENING, *_COUNT_LIMITS):
            if gate.values.get(key, False) is not False:
                log.warning("%s", gate.mistake(key, "it has no effect with baseline = false"))


def _waivers(gate: Section) -> list[Waiver]:
    files = gate.each("waivers", Path)
    with gate.blaming("waivers"):
        return [waiver for file in files for waiver in read_waivers(file)]


def _rules(gate: Section, samples: Sequence[Sample], filter_name: str) -> list[Rule]:
    texts = gate.each("require", str)
    if unbenchmarked := [sample for sample in samples if not sample.has_benchmark]:
        return _figure_rules(gate, texts, unbenchmarked[0])
    with gate.blaming("require"):
        rules = [Rule.parse(text, filter_name) for text in texts]
        for rule in rules:
            for sample in samples:
                _check_stratum(rule, sample)
            if "pooled" in gate.values:
                check_poolable(rule)
    return rules


def _figure_rules(gate: Section, texts: Sequence[str], sample: Sample) -> list[Rule]:
    if unfit := [key for key in _OF_A_BENCHMARK if key in gate.values and (key != "pooled" or texts)]:
        raise gate.mistake(
            unfit[0], f"{sample.name or 'the suite'} has no benchmark; let the gate choose other samples"
        )
    with gate.blaming("require"):
        rules = list(map(parse_figure_rule, texts))
    if not sample.family and any(rule.metric.startswith("mendel.") for rule in rules):
        raise gate.mistake("require", f"{sample.name or 'the suite'} has no family; give it one, with a pedigree")
    return rules


def _check_stratum(rule: Rule, sample: Sample) -> None:
    named = list(sample.compare["strata"])
    built_in = BUILTIN_NAMES if sample.compare.get("builtin_strata") else ()
    settings = {key: sample.compare[key] for key in ("somatic", "stratify_by") if key in sample.compare}
    bins = [name for one in ComparisonSettings(**settings).bins for name in one.names]
    labelled = tuple(f"{name}_" for name in named)
    stratum = rule.labels["Subset"]
    # A file's labels are known only once it is read.
    if not stratum.startswith(labelled) and not (named and "*" in stratum):
        rule.check_stratum([BOUNDARY, CONTAINED, *named, *built_in, *bins])


def _min_concordance(gate: Section) -> dict[str, float]:
    """Given as one number, or as a table by type of variant."""
    key = "min_concordance"
    if key not in gate.values:
        return {}
    if isinstance(gate.values[key], dict):
        minimum = gate.table(key).only(SMALL_TYPES).given(dict.fromkeys(SMALL_TYPES, float))
    else:
        minimum = dict.fromkeys(SMALL_TYPES, gate.get(key, float))
    if not minimum or not all(0 <= share <= 1 for share in minimum.values()):
        raise gate.mistake(key, f"it is {gate.values[key]!r}; give a share from 0 to 1, such as 0.99")
    return minimum


def _of_replicates(gate: Section, whole_pools: Sequence[Pool]) -> list[Pool]:
    if pools := [pool for pool in whole_pools if pool.level == OF_SAMPLE]:
        return pools
    cure = "list two call sets or more for a pipeline, and choose them all"
    raise gate.mistake("min_concordance", f"this gate chooses no set of replicates; {cure}")
