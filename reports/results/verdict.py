"""A gate's verdict, and its forms: text, JSON, JUnit XML and Markdown."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from giab.errors import InputError, PathLike, said_plainly
from giab.files.destinations import is_stream
from giab.files.workspace import write_whole
from giab.pages.console import counted, text_table
from giab.pages.summary import Summarized
from giab.vcf.header import one_line
from reports.results.phrases import losses
from reports.results.unjudged import has_criteria, unjudged_sentence

Document = dict[str, Any]
Rows = list[list[str]]
LISTS = {"newly_lost": "Newly lost", "newly_false": "Newly false", "fixed": "Fixed"}
_MOST_SHOWN = 15
_LONGEST_ALLELE = 18

SUFFIXES = {".txt": "text", ".json": "json", ".xml": "junit", ".md": "markdown"}
FORMAT = "giab-gate"
FORMAT_VERSION = 1
_VERDICT_START = re.compile(rb'(### )?(PASSED|FAILED): |<\?xml.*\s*<testsuites name="giab"|\{\s*"format": "giab-gate"')


def brief(allele: str) -> str:
    """With its length, so that two long alleles can be told apart."""
    return allele if len(allele) <= _LONGEST_ALLELE else f"{allele[: _LONGEST_ALLELE // 2]}...({len(allele)})"


def headline(document: Document) -> str:
    failed = sum(not check["passed"] for check in document["checks"])
    total = len(document["checks"])
    return f"FAILED: {failed} of {total} checks" if failed else f"PASSED: all {total} checks"


def reservation(document: Document) -> str:
    """What a pass must admit in its first line: the most that was lost against any baseline, and what was waived."""
    said = []
    by_baseline = [(*(one[key]["count"] for key in LISTS), one["name"]) for one in document["baselines"]]
    lost, false, fixed, baseline = max(by_baseline, default=(0, 0, 0, ""))
    if lost or false:
        said.append(f"{losses(lost, false)} against {baseline}" + f" ({counted(fixed, 'error')} fixed)" * bool(fixed))
    if waived := sum(one["errors"] for one in document.get("waivers", [])):
        said.append(f"{counted(waived, 'error')} waived")
    return f", but with {', and '.join(said)}" if said and document["passed"] else ""


def notices(document: Document) -> list[str]:
    unused = [one["place"] for one in document.get("waivers", []) if not one["errors"]]
    lacking = [
        f"{one['name']} has no {what}, so those are not held to it; score its calls again to check them"
        for one in document["baselines"]
        for what in one.get("lacks", [])
    ]
    return [
        *document.get("notices", []),
        *lacking,
        *(f"the waiver of {place} no longer applies; remove it" for place in unused),
    ]


def _opening(document: Document) -> list[str]:
    """The outcome, and all that must be read with it."""
    outcome = f"{headline(document)} on {document['name']}{reservation(document)}"
    unjudged = unjudged_sentence([(document["name"], document)])
    return list(map(one_line, filter(None, [outcome, unjudged, *(f"Note: {one}" for one in notices(document))])))


def _check_rows(document: Document) -> Rows:
    checks = sorted(document["checks"], key=lambda check: check["passed"])
    rows = [["Result", "Check", "Detail"]]
    for one in checks:
        first, *more = one.get("findings", [])[:_MOST_SHOWN] or [one["detail"]]
        if (left_out := len(one.get("findings", [])) - _MOST_SHOWN) > 0:
            more.append(f"and {left_out:,} more")
        rows += [["ok" if one["passed"] else "FAIL", one["name"], first], *(["", "", text] for text in more)]
    return rows


def _variant_table(title: str, count: int, variants: Sequence[Document]) -> tuple[str, Rows]:
    rows = [
        [
            f"{one['contig']}:{one['position']}",
            brief(one["ref"]),
            brief(one["alt"]),
            one["genotype"],
            f"{one['error']}, {one['cause']}",
            ", ".join(one["strata"]),
        ]
        for one in variants[:_MOST_SHOWN]
    ]
    shown = f", of which the first {len(rows)}" if count > len(rows) else ""
    return f"{title}: {count:,}{shown}", [["Position", "REF", "ALT", "GT", "Error", "Strata"], *rows]


def details(document: Document) -> Iterator[tuple[str, Rows]]:
    """Titled tables, whose first row is the header."""
    for check in document["checks"]:
        if variants := check.get("variants"):
            yield _variant_table("Must be found, but missed", len(variants), variants)
    if waivers := document.get("waivers"):
        rows = [[one["place"], f"{one['errors']:,}", one["reason"]] for one in waivers]
        yield "Waivers", [["Place", "Errors", "Reason"], *rows]
    for baseline in document["baselines"]:
        if strata := [one for one in baseline["strata"] if one["gained"] - one["shed"] > 1][:_MOST_SHOWN]:
            rows = [
                [
                    one["stratum"],
                    one["type"],
                    one["metric"],
                    f"{one['gained']:,}",
                    f"{one['shed']:,}",
                    f"{one['adjusted_p']:.2g}",
                ]
                for one in strata
            ]
            yield (
                f"Where new errors gather, against {baseline['name']}",
                [["Stratum", "Type", "Metric", "New", "Fixed", "p"], *rows],
            )
        for key, title in LISTS.items():
            if baseline[key]["count"]:
                yield _variant_table(
                    f"{title} against {baseline['name']}", baseline[key]["count"], baseline[key]["variants"]
                )


def _plain(rows: Rows) -> str:
    return text_table([list(map(one_line, row)) for row in rows], labels=len(rows[0]))


def as_text(document: Document) -> str:
    tables = (f"{one_line(title)}\n{_plain(rows)}" for title, rows in details(document))
    return "\n\n".join(["\n".join(_opening(document)), _plain(_check_rows(document)), *tables]) + "\n"


def markdown_text(text: str) -> str:
    """Also against GitHub's mentions and links."""
    text = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", one_line(text).replace("&", "&amp;").replace("<", "&lt;"))
    return re.sub(r"(@|#|:(?=//)|(?<=www)\.)", "\\1\N{WORD JOINER}", text)


def markdown_table(rows: Rows) -> str:
    lines = [f"| {' | '.join(map(markdown_text, row))} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def as_markdown(document: Document) -> str:
    tables = (f"#### {markdown_text(title)}\n\n{markdown_table(rows)}" for title, rows in details(document))
    return (
        "### "
        + "\n\n".join([*map(markdown_text, _opening(document)), markdown_table(_check_rows(document)), *tables])
        + "\n"
    )


def as_junit(*documents: Document) -> str:
    root = ElementTree.Element("testsuites", name="giab")
    for document in documents:
        name = one_line(document["name"])
        checks = document["checks"]
        failures = str(sum(not check["passed"] for check in checks))
        suite = ElementTree.SubElement(
            root, "testsuite", name=name, tests=str(len(checks)), failures=failures, errors="0"
        )
        for check in checks:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=one_line(check["name"]))
            if not check["passed"]:
                detail = one_line(check["detail"])
                ElementTree.SubElement(case, "failure", message=detail).text = detail
        if document["passed"] and not has_criteria(document):
            case = ElementTree.SubElement(suite, "testcase", classname=name, name="Its accuracy meets a criterion")
            ElementTree.SubElement(case, "skipped", message=unjudged_sentence([(name, document)]))
            suite.attrib |= {"tests": str(len(checks) + 1), "skipped": "1"}
        ElementTree.SubElement(suite, "system-out").text = as_text(document)
    ElementTree.indent(root)
    text: bytes = ElementTree.tostring(root, "us-ascii", xml_declaration=True)
    return text.decode() + "\n"


FORMATS: dict[str, Callable[[Document], str]] = {
    "text": as_text,
    "json": lambda document: json.dumps(document, indent=1) + "\n",
    "junit": as_junit,
    "markdown": as_markdown,
}


@dataclass(frozen=True, repr=False)
class Verdict(Summarized):
    """`document` is the gate's JSON output."""

    document: dict[str, Any]

    @property
    def passed(self) -> bool:
        return bool(self.document["passed"])

    def __bool__(self) -> bool:
        return self.passed

    def _summary(self) -> tuple[list[str], Rows]:
        return _opening(self.document), _check_rows(self.document)

    def render(self, format: str = "text") -> str:
        """As text, json, junit or markdown."""
        if format not in FORMATS:
            raise InputError(f"no format is named {format!r}; choose from {', '.join(FORMATS)}")
        return FORMATS[format](self.document)


def write_verdict(
    verdict: Verdict, paths: Sequence[Path], inputs: Iterable[PathLike | None], stream_format: str = "text"
) -> None:
    """Each in the format that its name's ending stands for. A pipe or device needs no such ending."""
    if unknown := [path for path in paths if path.suffix.lower() not in SUFFIXES and not is_stream(path)]:
        raise InputError(f"{unknown[0]}: its ending names no format; use {', '.join(SUFFIXES)}")
    inputs = list(inputs)
    for path in paths:
        write_whole(path, verdict.render(SUFFIXES.get(path.suffix.lower(), stream_format)), inputs)


def _holds_a_verdict(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(_VERDICT_START.match(file.read(200)))
    return False


@contextmanager
def failing_earlier_verdicts(
    paths: Sequence[Path], inputs: Sequence[Path], failure: Callable[[str], Verdict]
) -> Iterator[None]:
    """If the block fails, a verdict that an earlier gate left in any of `paths` gives way to one that says why."""
    try:
        yield
    except Exception as error:
        for path in paths:
            with suppress(InputError, OSError):
                if path.is_file() and _holds_a_verdict(path):
                    write_verdict(failure(said_plainly(error)), [path], inputs)
        raise
