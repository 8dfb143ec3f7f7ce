"""Small tables that people write by hand or save from a spreadsheet."""

import csv
import io
import os
import unicodedata
from pathlib import Path

from giab.errors import InputError
from giab.strings import decode
from giab.text import read_plain


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number and its trimmed cells.

    The separator is the first of tab, semicolon and comma that most lines hold, or else spaces.
    """
    text = decode(read_plain(path))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith(("#", "sep="))]
    separator = next((mark for mark in "\t;," if 2 * sum(mark in line for line in lines) > len(lines)), " ")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a text table ({error}); save it as TSV") from None
    return [(number, cells) for number, cells in rows if any(cells) and not cells[0].startswith("sep=")]


def named_path(folder: Path, cell: str) -> Path:
    """The file that a cell names. Accents may be composed otherwise on the disk, and Windows writes backslashes."""
    spellings = [cell, *(unicodedata.normalize(form, cell) for form in ("NFC", "NFD")), cell.replace("\\", "/")]
    paths = [folder / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111  # pathlib's raises
    return next(filter(os.path.isfile, paths), paths[0])
