"""The table of a sample's datasets."""

from dataclasses import dataclass
from pathlib import Path

from giab.delimited import read_rows
from giab.errors import InputError, PathLike, existing_file, listing

_REQUIRED = ("name", "platform", "bam")


@dataclass(frozen=True)
class Dataset:
    name: str
    platform: str
    reads: Path


def read_datasets(path: PathLike) -> list[Dataset]:
    """Sorted by name, so that the order of the rows changes nothing. Paths are relative to the table."""
    path = existing_file(path)
    rows = read_rows(path)
    titles = [[cell.lower().lstrip("# ") for cell in cells] for _, cells in rows]
    top = next((number for number, row in enumerate(titles) if "name" in row and "platform" in row), None)
    if top is None or "bam" not in titles[top]:
        raise InputError(f"{path}: no header row with the columns {listing(_REQUIRED)}; add one")
    datasets: dict[str, Dataset] = {}
    for line, cells in rows[top + 1 :]:
        if cells[0].startswith("#"):
            continue
        if any(cells[len(titles[top]) :]):
            raise InputError(f"{path}, line {line}: more cells than the header has; separate the columns with tabs")
        row = dict(zip(titles[top], cells, strict=False))
        if missing := [column for column in _REQUIRED if not row.get(column)]:
            raise InputError(f"{path}, line {line}: no value for {listing(missing)}; fill in every column")
        reads = path.parent / Path(row["bam"]).expanduser()
        if not reads.is_file():
            raise InputError(f"{path}, line {line}: no file {reads}; give a path relative to the table")
        if row["name"] in datasets or any(reads.samefile(other.reads) for other in datasets.values()):
            raise InputError(
                f"{path}, line {line}: this name or file is listed already and would vote twice; list it once"
            )
        datasets[row["name"]] = Dataset(row["name"], row["platform"].upper(), reads)
    if len(datasets) < 2:
        raise InputError(
            f"{path}: {len(datasets)} dataset(s); a benchmark needs at least two that can check each other"
        )
    return [datasets[name] for name in sorted(datasets)]
