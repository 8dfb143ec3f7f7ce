"""The output folder of a suite, in which nothing of an earlier run may pass for the present one's."""

from __future__ import annotations

import hashlib
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from giab.errors import writing_in
from giab.files.destinations import behind_links, is_stream
from giab.files.documents import Provenance
from giab.files.workspace import Workspace, lock, workspace
from reports.gating.checks import check
from reports.gating.run import verdict_of
from reports.page.run import write_report
from reports.results.verdict import as_junit, as_markdown
from reports.suite.steps import STATE
from reports.validation.run import list_name

log = logging.getLogger("giab")
REPORT, VALIDATION = "report.html", "validation.html"
SCORES, CONCORDANCE, DESCRIBED, MENDEL = "scores", "concordance", "statistics", "mendel"  # the folders of results
_JUNIT, _MARKDOWN = "gates.xml", "gates.md"
_ASIDE = ".earlier"
_READS = ".reads.json.gz"
_SUMMARIES = (".summary.csv", ".concordance.csv", ".stats.json", ".mendel.csv")  # by which a result is known
# What a step adds to its prefix.
_ENDING = re.compile(
    r"\.(json|html|(runinfo|metrics|stats|checks)\.json|(metrics|reads)\.json\.gz|vcf\.gz(\.tbi|\.csi)?|(errors|structural|loci|discordant|violations|de-novo)\.tsv"
    r"|(summary|extended|base-pair|phasing|structural|loci|stats|concordance|mendel)\.csv|(errors|too-complex)\.bed"
    r"|roc\.(all|Locations\.(SNP|INDEL)(\.PASS|\.SEL)?)\.csv\.gz)"
)
_LONGEST_NAME = 100
_HASH_DIGITS = 6


def file_name(name: str) -> str:
    """Safe on any file system, and distinct for each name."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,60}(/[a-z0-9_-]{1,40})?", name):
        return name.replace("/", ".")
    safe = re.sub(r"[^A-Za-z0-9_-]+", ".", name).strip(".")[:_LONGEST_NAME] or "calls"
    digest = hashlib.sha256(name.encode()).hexdigest()
    return f"{safe}.{digest[:_HASH_DIGITS]}"


def has_run(folder: Path) -> bool:
    return (folder / STATE).is_file() or (folder / _JUNIT).is_file()


@contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    with writing_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".lock").open("ab")
    with file:
        if lock(file) is False:
            log.info("waiting for another run in %s to end", folder)
            lock(file, wait=True)
        yield


def stage_verdicts(space: Workspace, verdicts: Sequence[dict[str, Any]]) -> None:
    space.stage(_JUNIT).write_text(as_junit(*verdicts))
    failed_first = sorted(verdicts, key=lambda verdict: verdict["passed"])
    space.stage(_MARKDOWN).write_text("\n".join(map(as_markdown, failed_first)), encoding="utf-8")


def mark_unfinished(folder: Path, suite: Path, reason: str, is_final: bool = True) -> None:
    """Replaces the verdicts with a failure, removes the validation report, and sets every comparison aside."""
    for path in (folder / name for name in (_JUNIT, _MARKDOWN, REPORT, VALIDATION, list_name(VALIDATION))):
        if path.is_file() and not is_stream(path) and path.resolve() != suite.resolve():
            behind_links(path).unlink()  # first, since on a full disk nothing can be written
    for name in (SCORES, CONCORDANCE, DESCRIBED, MENDEL):
        _set_aside(folder / name)
    verdict = verdict_of(suite.name, [check("The run finished", False, reason)], [], Provenance.of()).document
    with workspace(folder, [suite]) as space:
        stage_verdicts(space, [verdict])
        write_report(space, REPORT, [], [verdict], title=f"{suite.stem}: the run has not finished")
        if not is_final:
            space.withhold_from_streams()


def aside(path: Path) -> Path:
    """Where a comparison's file waits until it is known to be up to date. `path` is its usual place."""
    return path.parent.parent / _ASIDE / path.parent.name / path.name


def _files_of(prefix: Path) -> list[Path]:
    beginning_so = (path for path in prefix.parent.glob("*") if path.name.startswith(prefix.name))
    return [path for path in beginning_so if _ENDING.fullmatch(path.name, len(prefix.name))]


def _move(source: Path, target: Path) -> None:
    """The files of a comparison, from one prefix to another of the same name."""
    for path in _files_of(source):
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target.parent / path.name)


def _set_aside(folder: Path) -> None:
    """A killed run may have left a result's summary on either side. Other files stay."""
    names = {
        path.name.removesuffix(ending)
        for ending in _SUMMARIES
        for side in (folder, aside(folder / ending).parent)
        for path in side.glob(f"*{ending}")
    }
    for name in names:
        _move(folder / name, aside(folder / name))


def bring_back(prefix: Path) -> None:
    _move(aside(prefix), prefix)


def discard_earlier(prefix: Path) -> None:
    """The file of reads goes last, since it is what tells that the page beside it holds some too."""
    for path in sorted(_files_of(aside(prefix)), key=lambda path: path.name.endswith(_READS)):
        path.unlink()


def discard_earlier_reads(folder: Path) -> None:
    """The comparisons still set aside that hold reads: personal data must not outlast the setting that asked for it."""
    for path in list(aside(folder / SCORES / _READS).parent.glob(f"*{_READS}")):
        discard_earlier(folder / SCORES / path.name.removesuffix(_READS))
