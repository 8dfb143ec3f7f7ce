"""The table of a sample's datasets."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from giab.errors import InputError, PathLike, listing, refuse_url
from giab.files.config import named_path, read_table, suggestion
from giab.files.inputs import existing_file

_DATA_COLUMNS = ("bam", "vcf", "hap1")
FILE_COLUMNS = (*_DATA_COLUMNS, "hap2", "callable", "targets", "primers")
COLUMNS = ("name", "platform", *FILE_COLUMNS, "sample", "role")
FATHER, MOTHER = PARENTS = "father", "mother"


@dataclass(frozen=True)
class CallSetFiles:
    vcf: Path
    callable: Path | None
    sample: str | None


@dataclass(frozen=True)
class Dataset:
    """All the rows of one name."""

    name: str
    platform: str
    reads: tuple[Path, ...]
    call_sets: tuple[CallSetFiles, ...]
    targets: Path | None
    assemblies: tuple[tuple[Path, ...], ...] = ()  # the alignments of each one's haplotypes
    primers: Path | None = None
    role: str | None = None  # one of PARENTS; None for the sample's own

    @property
    def files(self) -> list[Path]:
        of_calls = (path for calls in self.call_sets for path in (calls.vcf, calls.callable))
        return list(filter(None, [*self.reads, *of_calls, *chain(*self.assemblies), self.targets, self.primers]))


def _filled_rows(path: Path) -> list[tuple[int, dict[str, str]]]:
    rows = read_table(path)
    titles = [[cell.lower().lstrip("# ") for cell in cells] for _, cells in rows]
    top = next((number for number, row in enumerate(titles) if "name" in row and "platform" in row), None)
    if top is None or not set(_DATA_COLUMNS) & set(titles[top]):
        raise InputError(f"{path}: no header row with the columns name, platform, and bam or vcf or hap1; add one")
    for title in titles[top]:
        # Other columns are the user's own notes, but one that nearly has a name of ours was meant to count.
        if title in COLUMNS and titles[top].count(title) > 1:
            raise InputError(f"{path}: two columns are named {title}; give a dataset's second file a row of its own")
        if title not in COLUMNS and (cure := suggestion(title, ("callable", "targets", "primers"))).endswith("?"):
            raise InputError(f"{path}: no column is named {title}; {cure}")
    filled = []
    for line, cells in rows[top + 1 :]:
        if not cells[0].startswith("#"):
            if any(cells[len(titles[top]) :]):
                raise InputError(f"{path}, line {line}: more cells than the header has; separate the columns with tabs")
            pairs = zip(titles[top], cells, strict=False)
            filled.append((line, {title: cell for title, cell in pairs if cell not in ("", ".", "-", "NA")}))
    return filled


def _role(cell: str, place: str) -> str | None:
    """Any other word, such as `proband`, is the user's own note."""
    role = cell.lower()
    if role not in PARENTS and role[:1] in ("f", "m") and (cure := suggestion(role, PARENTS)).endswith("?"):
        raise InputError(f"{place}: {cell} is no role; {cure}")
    return role if role in PARENTS else None


def _dataset(row: dict[str, str], folder: Path, place: str) -> Dataset:
    if missing := [column for column in ("name", "platform") if column not in row]:
        raise InputError(f"{place}: no value for {listing(missing)}; fill it in")
    for column in ("name", "platform"):
        if not " ".join(row[column].split()).isprintable():
            raise InputError(f"{place}: the {column} {row[column]!r} has a control character; type it again")
    files = {column: named_path(folder, row[column]) for column in FILE_COLUMNS if column in row}
    if "hap2" in files and "hap1" not in files:
        raise InputError(f"{place}: hap2 goes with hap1; give the alignments of both haplotypes")
    if not files.keys() & set(_DATA_COLUMNS):
        raise InputError(f"{place}: neither a bam nor a vcf nor an assembly's hap1; give one")
    if "callable" in files and "vcf" not in files:
        raise InputError(f"{place}: callable goes with a vcf; to limit reads to regions, use the column targets")
    if "primers" in files and "bam" not in files:
        raise InputError(f"{place}: primers go with a bam; leave the cell empty in this row")
    for file in files.values():
        refuse_url(file)
        if file.is_fifo():
            raise InputError(f"{place}: {file} is a pipe, and a table's files are read more than once; save it")
        if not file.is_file():
            raise InputError(f"{place}: no file {file}; give a path relative to the table")
    reads = (files["bam"],) if "bam" in files else ()
    calls = (CallSetFiles(files["vcf"], files.get("callable"), row.get("sample")),) if "vcf" in files else ()
    haplotypes = tuple(files[column] for column in ("hap1", "hap2") if column in files)
    if len({file.resolve() for file in haplotypes}) < len(haplotypes):
        raise InputError(f"{place}: hap1 and hap2 are one file; for a haploid genome, give hap1 and --ploidy 1")
    assemblies = (haplotypes,) if haplotypes else ()
    targets, primers, role = files.get("targets"), files.get("primers"), _role(row.get("role", ""), place)
    return Dataset(row["name"], row["platform"].upper(), reads, calls, targets, assemblies, primers, role)


def read_datasets(path: PathLike) -> list[Dataset]:
    """Paths are relative to the table."""
    path = existing_file(path)
    return datasets_of(((f"{path}, line {line}", cells) for line, cells in _filled_rows(path)), path.parent)


def alike_platforms(platforms: Iterable[str]) -> list[list[str]]:
    """The groups of names that differ only in punctuation or spacing.

    >>> alike_platforms(["PACBIO", "ONT", "PAC-BIO", "PACBIO"])
    [['PAC-BIO', 'PACBIO']]
    """
    by_letters = dict[str, list[str]]()
    for name in sorted(set(platforms)):
        by_letters.setdefault("".join(filter(str.isalnum, name)), []).append(name)
    return [names for names in by_letters.values() if len(names) > 1]


def write_datasets(datasets: Iterable[Dataset], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, COLUMNS, delimiter="\t", quoting=csv.QUOTE_ALL)
        table.writeheader()
        for one in datasets:
            shared = {"name": one.name, "platform": one.platform, "targets": one.targets, "role": one.role}
            table.writerows(shared | {"bam": reads, "primers": one.primers} for reads in one.reads)
            table.writerows(shared | vars(calls) for calls in one.call_sets)
            table.writerows(shared | dict(zip(("hap1", "hap2"), files, strict=False)) for files in one.assemblies)


def datasets_of(placed_rows: Iterable[tuple[str, dict[str, str]]], folder: Path) -> list[Dataset]:
    """Sorted by name, so that the order of the rows changes nothing. A row comes with its place, for messages."""
    rows = dict[str, list[Dataset]]()
    listed = set[tuple[Path, str | None]]()
    for place, cells in placed_rows:
        row = _dataset(cells, folder, place)
        inputs: set[tuple[Path, str | None]] = {(file.resolve(), None) for file in chain(row.reads, *row.assemblies)}
        inputs |= {(calls.vcf.resolve(), calls.sample) for calls in row.call_sets}
        if inputs & listed:
            raise InputError(f"{place}: this file is listed already and would vote twice; list it once")
        listed |= inputs
        rows.setdefault(row.name, []).append(row)
        if (row.platform, row.targets) != (rows[row.name][0].platform, rows[row.name][0].targets):
            raise InputError(f"{place}: {row.name} has another platform or targets above; give this row its own name")
        if row.role != rows[row.name][0].role:
            raise InputError(f"{place}: {row.name} has another role above; give this row its own name")
        if len({one.primers for one in rows[row.name] if one.reads}) > 1:
            raise InputError(f"{place}: {row.name} has other primers above; give this row its own name")
    return [
        Dataset(
            name,
            own[0].platform,
            tuple(sorted(file for row in own for file in row.reads)),
            tuple(sorted((calls for row in own for calls in row.call_sets), key=str)),
            own[0].targets,
            tuple(sorted(files for row in own for files in row.assemblies)),
            next((row.primers for row in own if row.reads), None),
            own[0].role,
        )
        for name, own in sorted(rows.items())
    ]
