"""Rules such as `SNP.recall >= 0.995`, and the values that they name in a result."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, cast

from giab.columns.strings import decode
from giab.errors import InputError, PathLike
from giab.files.config import suggestion
from giab.files.inputs import existing_file
from giab.files.text import read_plain
from giab.genome.variant_types import SMALL_TYPES, SNP, SV, VARIANT_TYPES
from giab.vcf.structural import Kind
from reports.matching.records import SHAPES, Zygosity
from reports.phasing.switches import PHASING_METRICS, PHASING_TYPES
from reports.results.by_value import false_per_megabase
from reports.results.comparison import Comparison, has_reference, score_rows, stored_table
from reports.results.tables import rows_of
from reports.scoring.metrics import COUNT_SUFFIXES, COUNTS, ERROR_KINDS, FILTERS
from reports.scoring.strata import BOUNDARY, CONTAINED
from reports.structural.repeat_loci import SHARES
from reports.structural.scores import NO_SCORES, SIZES

_OPERATORS = {">=": operator.ge, "<=": operator.le, "==": operator.eq, ">": operator.gt, "<": operator.lt}
_RULE = re.compile(
    r"\s*(?P<name>.+?)\s*(?P<operator>>=|<=|==|>|<)\s*(?P<number>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)\s*(?P<percent>%?)\s*"
)
_RATES = {"recall": "Recall", "sensitivity": "Recall", "precision": "Precision", "f1": "F1_Score", "frac_na": "Frac_NA"}
_ENDS = {"": "", "_lower": ".Lower", "_upper": ".Upper"}
FALSE_PER_MB = "false_per_mb"
_OF_DETECTION = {"lod": "limit", "lod_lower": "lower", "lod_upper": "upper"}

_COLUMNS = {
    **{f"{name}{end}": f"METRIC.{column}{bound}" for name, column in _RATES.items() for end, bound in _ENDS.items()},
    "found": "TRUTH.TP",
    "missed": "TRUTH.FN",
    "false": "QUERY.FP",
    "tp": "TRUTH.TP",
    "fn": "TRUTH.FN",
    "fp": "QUERY.FP",
    "unk": "QUERY.UNK",
    "ti_tv": "QUERY.TOTAL.TiTv_ratio",
    "titv": "QUERY.TOTAL.TiTv_ratio",
    "het_hom": "QUERY.TOTAL.het_hom_ratio",
    "false_per_mb": FALSE_PER_MB,
}
_COUNT_COLUMNS = [count + suffix for count in COUNTS for suffix in COUNT_SUFFIXES]
_COLUMNS |= {name.lower(): name for name in (*_COLUMNS.values(), *_COUNT_COLUMNS, *ERROR_KINDS)}
_OF_GENOTYPES = ("non_reference_sensitivity", "non_reference_discrepancy")
_ESTIMATES = ("pnrh_fdp", "pnrh", "ti_tv_fdr", "measured_fdp")
_SHARES = (*_OF_GENOTYPES, *_ESTIMATES, "specificity")
_RATIOS = ("_ratio", "ti_tv", "het_hom")  # how their names end
_NOT_ASSESSABLE = ("symbolic_allele", "oversized_allele", "polyploid", "contig_not_in_reference")


def _not_assessed(*sides: str) -> Callable[[dict[str, Any], str], Any]:
    return lambda document, _: sum(document["records"][side][reason] for side in sides for reason in _NOT_ASSESSABLE)


def _estimate(name: str) -> Callable[[dict[str, Any], str], Any]:
    return lambda document, _: document["estimates"][name]


# Of the document and the filter.
_OF_THE_WHOLE: dict[str, Callable[[dict[str, Any], str], Any]] = {
    "not_assessed": _not_assessed("truth", "query"),
    "query.not_assessed": _not_assessed("query"),
    "truth.not_assessed": _not_assessed("truth"),
    "too_complex": lambda document, _: sum(document["too_complex"].values()),
    "specificity": lambda document, filter_name: document["specificity"][filter_name]["specificity"],
    **{prefix + name: _estimate(name) for name in _ESTIMATES for prefix in ("", "snp.")},
}
# The tables beside the scores: the columns of each, by the word for them in a rule.
_TABLES = {
    "base_pair": {name.lower(): name for name in ("TP", "FN", "FP", "Recall", "Precision", "F1")}
    | {"sensitivity": "Recall"},
    "phasing": {name: name for name in PHASING_METRICS},
}
_OF_LOCI = {"exact": "Exact", "right_length": "RightLength", "within_tolerance": "WithinTolerance"}
_OF_LOCI |= {"wrong": "WRONG", "no_call": "NO_CALL"}
_STRUCTURAL_LABELS = {"Filter": FILTERS, "Type": tuple(Kind.__members__), "Size": SIZES}
_SHARES_OF_TABLES = (*SHARES, "Recall", "Precision", "F1", "switch_rate", "flip_rate", "hamming_rate", "phased_share")
_LABELS = {
    "Filter": FILTERS,
    "Subtype": SHAPES[1:],
    "Genotype": tuple(Zygosity.__members__),
}


def split_rule(text: str) -> tuple[str, str, float]:
    """Its name, operator and limit."""
    in_ascii = text.replace("\N{GREATER-THAN OR EQUAL TO}", ">=").replace("\N{LESS-THAN OR EQUAL TO}", "<=")
    if not (match := _RULE.fullmatch(in_ascii)):
        raise InputError(
            f"rule {text!r}: not a name, a comparison and a number; write 'SNP.recall >= 0.995', in quotes"
        )
    digits, _, exponent = match["number"].lower().partition("e")  # moved as text, so that 99.9% is exactly 0.999
    return match["name"], match["operator"], float(f"{digits}e{int(exponent or 0) - 2 * bool(match['percent'])}")


def check_limit(text: str, metric: str, limit: float, is_share: bool) -> None:
    """Refuses a limit that is written in the wrong unit."""
    if is_share and limit > 1:
        raise InputError(f"rule {text!r}: this metric runs from 0 to 1; write {limit:g}% if that is meant")
    if text.rstrip().endswith("%") and not is_share and not metric.endswith(_RATIOS):
        raise InputError(f"rule {text!r}: this metric is not a share; leave out the %, or choose a rate")


@dataclass(frozen=True)
class Rule:
    text: str
    metric: str  # a column of the scores, or an entry of _OF_GENOTYPES or _OF_THE_WHOLE
    labels: dict[str, str]  # of its row of the scores
    operator: str
    limit: float
    table: str = "scores"  # or "structural", "loci", "detection", "figures", or a key of _TABLES

    @classmethod
    def parse(cls, text: str, filter_name: str = "PASS") -> Rule:
        """`filter_name` is the filter of a rule that names none."""
        name, comparison, limit = split_rule(text)
        try:
            table, metric, labels = _resolved(name, filter_name)
        except InputError as error:
            raise InputError(f"rule {text!r}: {error}") from None
        is_share = metric.startswith("METRIC.") or metric.removeprefix("snp.") in (*_SHARES, *_SHARES_OF_TABLES)
        check_limit(text, metric, limit, is_share or table == "detection")
        return cls(text.strip(), metric, labels, comparison, limit, table)

    @property
    def types(self) -> list[str]:
        """The types of variant whose accuracy it judges."""
        if self.table == "structural":
            return [SV]
        if self.table == "base_pair" or self.metric == "specificity":
            return list(SMALL_TYPES)
        if self.metric.removeprefix("snp.") in _ESTIMATES:
            return [SNP]
        return (
            [self.labels["Type"]]
            if self.table in ("scores", "detection") and self.labels["Type"] in SMALL_TYPES
            else []
        )

    @property
    def is_of_all_passing_calls(self) -> bool:
        """Of one type of variant."""
        parts = (label for column, label in self.labels.items() if column != "Filter" and label not in self.types)
        return self.table in ("scores", "structural") and self.labels["Filter"] == "PASS" and set(parts) == {"*"}

    def _matching(self, strata: Collection[str]) -> list[str]:
        """Those that its pattern stands for; none if it names one stratum, or the whole."""
        pattern = self.labels["Subset"]
        if pattern == "*" or pattern in strata:
            return []
        return [name for name in strata if name not in (BOUNDARY, CONTAINED) and fnmatchcase(name, pattern)]

    def values_by_stratum(self, result: Comparison) -> tuple[dict[str, float | None], list[str]] | None:
        """For a rule with a pattern: its values, and the strata where it has none because the truth has nothing."""
        if not (strata := set(self._matching(_strata_of(result)))) or self.metric in _OF_GENOTYPES:
            return None
        if self.table != "structural" and not has_reference(result):
            return None
        if self.table == "phasing" and not self._rows(result, {}):
            return None
        labels = {column: label for column, label in self.labels.items() if column != "Subset"}
        if not (rows := [row for row in self._rows(result, labels) if row["Subset"] in strata]):
            raise self._no_such_row()
        empty = [row["Subset"] for row in rows if row[self.metric] is None and not _in_the_truth(row)]
        return {row["Subset"]: row[self.metric] for row in rows if row["Subset"] not in empty}, empty

    def _rows(self, result: Comparison, labels: dict[str, str]) -> list[dict[str, Any]]:
        if self.table == "scores":
            return [row | {FALSE_PER_MB: false_per_megabase(row)} for row in score_rows(result, **labels)]
        if self.table == "detection":
            if "detection" not in result.document:
                raise InputError(f"rule {self.text!r}: the result has no limit of detection; compare with --somatic")
            return [row for row in result.document["detection"] if labels.items() <= (row | {"Subset": "*"}).items()]
        try:
            rows = rows_of(stored_table(result, self.table))
            return [row for row in rows if labels.items() <= ({"Subset": "*"} | row).items()]
        except InputError as error:
            raise InputError(f"rule {self.text!r}: {error}") from None

    def _no_such_row(self) -> InputError:
        if self.table != "scores":
            return InputError(
                f"rule {self.text!r}: the result has no such row; see its {self.table.replace('_', '-')}.csv"
            )
        return InputError(f"rule {self.text!r}: the result has no such row; see its extended.csv for those it has")

    def check_stratum(self, strata: Collection[str]) -> None:
        if (name := self.labels["Subset"]) not in ("*", *strata) and not self._matching(strata):
            known = [*strata, *(label for labels in _LABELS.values() for label in labels)]
            raise InputError(
                f"rule {self.text!r}: no stratum, filter or subtype is named {name}; {suggestion(name, known)}"
            )

    def value(self, result: Comparison) -> float | None:
        document = result.document
        labels = self.labels
        if self.table != "structural" and not has_reference(result):
            raise InputError(f"rule {self.text!r}: the comparison had no reference, so it scored only SV; give it -r")
        if self.metric in _OF_THE_WHOLE:
            return cast(float | None, _OF_THE_WHOLE[self.metric](document, labels["Filter"]))
        self.check_stratum(_strata_of(result))
        if self.metric in _OF_GENOTYPES:
            is_whole = labels["Subtype"] == labels["Subset"] == labels["Genotype"] == "*"
            matrices = document["concordance"] if is_whole else []
            rows = [row for row in matrices if row["Type"] == labels["Type"] and row["Filter"] == labels["Filter"]]
        else:
            rows = self._rows(result, labels)
        if not rows and self.table == "phasing" and labels["Subset"] not in (BOUNDARY, CONTAINED):
            return None  # a call set that has lost its phase must fail the rule
        if not rows and self.table == "structural":  # neither file has such a variant
            rows = [NO_SCORES]
        if not rows:
            raise self._no_such_row()
        return cast(float | None, rows[0][self.metric])

    def holds(self, value: float | None) -> bool:
        return value is not None and bool(_OPERATORS[self.operator](value, self.limit))


def _in_the_truth(row: dict[str, Any]) -> float:
    """Its variants, changed bases or heterozygotes, by the table that the row is from."""
    return float(sum(row.get(column, 0) for column in ("TRUTH.TOTAL", "TP", "FN", "heterozygotes")))


def _strata_of(result: Comparison) -> list[str]:
    return list(dict.fromkeys(result.document["scores"]["Subset"]))[1:]


def _column_and_label(word: str) -> tuple[str, str]:
    """A word that is no other label is taken for a stratum."""
    if word.lower().startswith("filter="):
        return "Filter", word[len("filter=") :]
    for column, labels in _LABELS.items():
        for label in labels:
            if label.lower() == word.lower():
                return column, label
    return "Subset", word


def _resolved_in_table(table: str, words: list[str], filter_name: str) -> tuple[str, str, dict[str, str]]:
    *parts, metric = words
    if metric.lower() not in _TABLES[table]:
        raise InputError(f"{table} has no metric named {metric}; {suggestion(metric, list(_TABLES[table]))}")
    column, choices, default = (
        ("Type", PHASING_TYPES, "ALL") if table == "phasing" else ("Filter", FILTERS, filter_name)
    )
    named = [word.upper() for word in parts if word.upper() in choices] or [default]
    strata = [word for word in parts if word.upper() not in choices] or ["*"]
    if len(named) > 1 or len(strata) > 1:
        raise InputError(f"{table} takes one stratum, and one of {' or '.join(choices)}")
    return table, _TABLES[table][metric.lower()], {"Subset": strata[0], column: named[0]}


def _resolved_in_structural(words: list[str], filter_name: str) -> tuple[str, str, dict[str, str]]:
    metrics = {name: column for name, column in _COLUMNS.items() if column in NO_SCORES}
    cut = next((first for first in range(len(words)) if ".".join(words[first:]).lower() in metrics), None)
    if cut is None:
        raise InputError(f"SV has no metric named {words[-1]}; {suggestion(words[-1], list(metrics))}")
    given = dict[str, str]()
    for word in words[:cut]:
        column = next((column for column, known in _STRUCTURAL_LABELS.items() if word.upper() in known), "Subset")
        if column in given:
            raise InputError(f"both {given[column]} and {word} would name its {column.lower()}; keep one")
        given[column] = word if column == "Subset" else word.upper()
    labels = {"Subset": "*", "Type": "*", "Size": "*", "Filter": filter_name} | given
    return "structural", metrics[".".join(words[cut:]).lower()], labels


def _resolved_in_loci(words: list[str]) -> tuple[str, str, dict[str, str]]:
    *parts, metric = map(str.lower, words)
    if metric not in _OF_LOCI or parts not in ([], ["variant"]):
        raise InputError(f"write loci or loci.variant, and then one of {', '.join(_OF_LOCI)}")
    return "loci", _OF_LOCI[metric], {"Subset": "*", "Motif": "*", "Length": "*", "Truth": "variant" if parts else "*"}


def _resolved(name: str, filter_name: str) -> tuple[str, str, dict[str, str]]:
    """The table, the metric and the labels."""
    labels = {"Type": "*", "Subtype": "*", "Subset": "*", "Filter": filter_name, "Genotype": "*"}
    if name.lower() in _OF_THE_WHOLE:
        return "scores", name.lower(), labels
    # A word in brackets is taken whole, dots and all.
    kind, *words = [bracketed or word for bracketed, word in re.findall(r"\[([^\]]+)\]|([^.\[]+)", name)] or [name]
    if words and (table := kind.lower().replace("-", "_")) in _TABLES:
        return _resolved_in_table(table, words, filter_name)
    if words and kind.upper() == SV:
        return _resolved_in_structural(words, filter_name)
    if words and kind.lower() == "loci":
        return _resolved_in_loci(words)
    if kind.upper() not in SMALL_TYPES or not words:
        choices = [*_OF_THE_WHOLE, *(f"{kind}.{metric}" for kind in VARIANT_TYPES for metric in _RATES)]
        raise InputError(
            f"begin with SNP, INDEL, SV, loci, base_pair or phasing and end with a metric; {suggestion(name, choices)}"
        )
    if words[-1].lower() in _OF_DETECTION:
        *filters, metric = words
        if len(filters) > 1 or not {word.upper() for word in filters} <= set(FILTERS):
            raise InputError("the limit of detection is of all SNPs or indels; write SNP.lod, or SNP.ALL.lod")
        own = {"Type": kind.upper(), "Subset": "*", "Filter": filters[0].upper() if filters else filter_name}
        return "detection", _OF_DETECTION[metric.lower()], own
    metrics = _COLUMNS | {one: one for one in _OF_GENOTYPES}
    cut = next((first for first in range(len(words)) if ".".join(words[first:]).lower() in metrics), None)
    if cut is None:
        raise InputError(
            f"no metric is named {words[-1]}; {suggestion(words[-1], [*metrics, *_ESTIMATES, *_OF_DETECTION])}"
        )
    given = {"Type": kind.upper()}
    for word in words[:cut]:
        column, label = _column_and_label(word)
        if column in given:
            raise InputError(f"both {given[column]} and {label} would name its {column.lower()}; keep one")
        given[column] = label
    return "scores", metrics[".".join(words[cut:]).lower()], labels | given


def read_rules(path: PathLike, filter_name: str) -> list[Rule]:
    """One on a line. A line that begins with # is a comment."""
    rules = []
    for number, line in enumerate(decode(read_plain(existing_file(path))).splitlines(), 1):
        if text := re.sub(r"(^|\s)#.*", "", line).strip(" \t\"',;"):
            try:
                rules.append(Rule.parse(text, filter_name))
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not rules:
        raise InputError(f"{path}: no rule in it; write one on each line, such as SNP.recall >= 0.995")
    return rules
