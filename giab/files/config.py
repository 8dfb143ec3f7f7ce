"""The small files that people write by hand or save from a spreadsheet: tables, and TOML checked key by key."""

import csv
import difflib
import io
import math
import os
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from giab.columns.strings import decode
from giab.errors import InputError, PathLike, listing
from giab.files.inputs import existing_file
from giab.files.stand_ins import meant_folder
from giab.files.text import read_plain


def read_table(path: Path) -> list[tuple[int, list[str]]]:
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
    folder = meant_folder(folder)
    spellings = [cell, *(unicodedata.normalize(form, cell) for form in ("NFC", "NFD")), cell.replace("\\", "/")]
    paths = [folder / os.path.expanduser(spelling) for spelling in spellings]  # noqa: PTH111  # pathlib's raises
    return next(filter(os.path.isfile, paths), paths[0])


T = TypeVar("T")


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_plain(existing_file(path))))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; put text and paths in straight single quotes") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The cure for a name that is not among the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, 1)
    return f"did you mean {by_lower_case[near[0]]}?" if near else f"choose from {listing(list(by_lower_case.values()))}"


def _is_amount(value: Any, whole: bool = False) -> bool:
    return type(value) in ((int,) if whole else (int, float)) and 0 <= value < math.inf


def overridden(settings: T, changes: Mapping[str, Any], source: str, prefix: str = "") -> T:
    """A dataclass of switches, amounts, lists of amounts and other such dataclasses, with some of them changed."""
    kinds = get_type_hints(type(settings))
    checked = {}
    for key, value in changes.items():
        if (kind := kinds.get(key)) is None:
            raise InputError(f"{source}: no setting is named {prefix}{key}; {suggestion(key, kinds)}")
        if is_dataclass(kind):
            fits = isinstance(value, Mapping)
            wanted = f"a table of {listing(list(get_type_hints(kind)))}"
            value = overridden(getattr(settings, key), value, source, f"{prefix}{key}.") if fits else value
        elif kind is bool:
            fits = isinstance(value, bool)
            wanted = "true or false"
        elif kind in (int, float):
            fits = _is_amount(value, kind is int)
            wanted = f"a {'whole ' * (kind is int)}number, 0 or more"
        else:
            fits = isinstance(value, list | tuple) and all(map(_is_amount, value))
            wanted = "a list of numbers"
            value = tuple(value) if fits else value
        if not fits:
            raise InputError(f"{source}: {prefix}{key} is {value!r}; give {wanted}")
        checked[key] = value
    try:
        return replace(settings, **checked)  # type: ignore[type-var]
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
