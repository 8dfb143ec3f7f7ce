"""What a result was scored against, by content: a truth set that is only renamed or recompressed stays the same."""

import hashlib
from typing import Any

import numpy as np

from giab.columns.arrays import Array, as_int64
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, join_fields
from giab.genome.reference import canonical
from giab.genome.regions import Regions
from giab.genome.scaffolds import names_at, origins_at
from integrate.matching.haplotypes import Status
from reports.matching.extents import Extents
from reports.matching.settings import ComparisonSettings, doubles_haploid_calls
from reports.matching.shard import MatchedShard
from reports.results.comparison import Comparison, has_reference, score_rows
from reports.scoring.strata import BOUNDARY, CONTAINED

_MIXING_SHIFT = np.uint64(31)
_HASH_DIGITS = 16
_SCORING_SETTINGS = (
    *("squash_ploidy", "decompose", "pass_only", "use_filtered_truth", "gender"),
    *("adjust_conf_regions", "max_size", "set_gt", "somatic", "count_unk"),
)


def truth_hashes(matched: MatchedShard, confident: Intervals | None) -> Array:
    """Of the whole truth, and of the part that bears on the scores. Shards' hashes add up, however they were cut."""
    rows = np.flatnonzero((matched.status == Status.ASSESSED) & ~matched.loaded.is_query)
    variants = matched.loaded.records.variants[rows]
    first, second = matched.loaded.records.genotypes.alleles.take(rows, 0).T
    contig = matched.matcher.stretch.contig
    position = variants.position - origins_at(contig, variants.position)
    numbers = map(Strings.of_numbers, (position, np.minimum(first, second), np.maximum(first, second)))
    names = names_at(contig, variants.position, canonical)
    hashes = join_fields(b" ", names, *numbers, variants.ref, variants.alt).hashes()
    hashes ^= hashes >> _MIXING_SHIFT
    bears = matched.confident[rows]
    if confident is not None and not bears.all():
        # A record just outside may match a call that is written inside, and so keep it from being false.
        start, end = matched.reach(rows[~bears])
        margin = ComparisonSettings.near_distance
        bears[~bears] = Extents(start - margin, end + margin).within(confident)
    return np.array([hashes.sum(), hashes[bears].sum()], np.uint64)


def _regions_hash(regions: Regions) -> str:
    digest = hashlib.sha256()
    for name in sorted(regions.by_contig, key=canonical):
        if len(part := regions.on(name)):
            edges = as_int64([part.starts, part.ends]).astype("<i8")
            digest.update(canonical(name).encode() + edges.tobytes())
    return digest.hexdigest()[:_HASH_DIGITS]


def fingerprint(truth: Array, scope: Regions, confident: Regions | None) -> dict[str, Any]:
    whole, scored = truth.tolist()
    return {
        "truth": f"{whole:016x}",
        "scored_truth": f"{scored:016x}",
        "scope": _regions_hash(scope),
        "confident": None if confident is None else _regions_hash(confident & scope),
    }


def is_restricted(document: dict[str, Any]) -> bool:
    files = document["files"]
    return any([document["settings"]["location"], files["target_regions"], files["restrict_regions"]])


def _have_one_truth(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """A result of version 0.2 has only the hash of the whole."""
    key = "scored_truth" if "scored_truth" in first["benchmark"].keys() & second["benchmark"].keys() else "truth"
    return bool(first["benchmark"][key] == second["benchmark"][key])


def _scope_matters(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Two scopes that differ leave the scores alone if they hold the same truth and the same confident bases.

    With no BED, calls anywhere in the scope count. Then only the reference may differ, as by a decoy contig.
    """
    if not _have_one_truth(first, second) or first["benchmark"]["confident"] != second["benchmark"]["confident"]:
        return True
    return first["benchmark"]["confident"] is None and (is_restricted(first) or is_restricted(second))


def _stratum_sizes(result: Comparison, same_scope: bool) -> dict[str, Any]:
    """What tells one stratum from another of its name, and does not change with bases that are never scored."""
    sizes: dict[str, Any] = {}
    has_bed = result.document["benchmark"]["confident"] is not None
    depend_on_calls = {BOUNDARY, CONTAINED, *result.document.get("bins", {}).get("strata", ())}  # or on the reads
    for row in score_rows(result, Subtype="*", Filter="ALL", Genotype="*"):
        bases = row["Subset.IS_CONF.Size"] if has_bed else row["Subset.Size"] if same_scope else None
        if row["Subset"] not in depend_on_calls:
            sizes.setdefault(row["Subset"], []).append((bases, row["TRUTH.TOTAL"]))
    return sizes


def _effect_of(name: str, document: dict[str, Any]) -> object:
    """A result that is older than a setting had its default."""
    value = document["settings"].get(name, getattr(ComparisonSettings, name))
    if name == "gender":
        return doubles_haploid_calls(value, "X")
    if name == "adjust_conf_regions":
        return value and document["benchmark"]["confident"] is not None
    return None if (name, value) == ("set_gt", "first") else value


def loci_catalogue(document: dict[str, Any]) -> Any:
    return document.get("loci", {}).get("catalogue")


def basis_of(result: Comparison) -> dict[str, Any]:
    """The part of its document that `difference` reads."""
    document = result.document
    rows = score_rows(result, Subtype="*", Filter="ALL", Genotype="*")
    columns = ("Type", "Subtype", "Filter", "Genotype", "Subset", "Subset.Size", "Subset.IS_CONF.Size", "TRUTH.TOTAL")
    basis: dict[str, Any] = {
        key: document[key] for key in ("benchmark", "settings", "files", "reference", "bins") if key in document
    }
    basis["scores"] = {column: [row[column] for row in rows] for column in columns}
    if catalogue := loci_catalogue(document):
        basis["loci"] = {"catalogue": catalogue}
    return basis | ({"structural": {"truth": document["structural"]["truth"]}} if "structural" in document else {})


def difference(one: Comparison, other: Comparison) -> str | None:
    """What keeps the two results' scores from being compared, if anything."""
    first = one.document
    second = other.document
    if has_reference(one) != has_reference(other):
        return "no reference" if has_reference(one) else "a reference"
    same_scope = first["benchmark"]["scope"] == second["benchmark"]["scope"]
    same_scope |= not (has_reference(one) or is_restricted(first) or is_restricted(second))  # the files' own contigs
    if not same_scope and _scope_matters(first, second):
        return "another location, targets or reference"
    if first["benchmark"]["confident"] != second["benchmark"]["confident"]:
        return "another confident BED"
    for name in _SCORING_SETTINGS:
        if _effect_of(name, first) != _effect_of(name, second):
            return f"other settings ({name})"
    if not _have_one_truth(first, second):
        return "another truth set"
    if loci_catalogue(second) and loci_catalogue(first) != loci_catalogue(second):
        return "another catalogue of loci" if loci_catalogue(first) else "--loci"
    if "structural" in first.keys() & second.keys():
        if first["settings"]["structural"] != second["settings"]["structural"]:
            return "other tolerances for structural variants"
        if first["structural"]["truth"] != second["structural"]["truth"]:
            return "another truth set"
    others = _stratum_sizes(other, same_scope and has_reference(one))
    for name, size in _stratum_sizes(one, same_scope and has_reference(one)).items():
        if others.get(name, size) != size:
            return f"another stratum named {name}"
    return None
