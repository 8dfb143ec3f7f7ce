"""Reading a suite file, and finding where its outputs go even when it has a mistake."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from giab.columns.strings import decode
from giab.errors import InputError, PathLike
from giab.files.config import read_toml
from giab.files.inputs import existing_file
from giab.files.text import read_plain
from reports.suite.file.gates import read_requirements
from reports.suite.file.options import caller_options
from reports.suite.file.plan import Suite, pools_of
from reports.suite.file.samples import SAMPLE_KEYS, read_samples
from reports.suite.file.section import FORMAT_VERSION, Section

Labels = Mapping[str, str] | Sequence[str]
_KEYS = ("format_version", "name", "output", "history", "caller_options", "gates", *SAMPLE_KEYS)
_ALIKE = 0.8  # of two spellings of a key, by difflib's measure


def read_suite(path: PathLike, labels: Labels = ()) -> Suite:
    """`labels` go over those of the file."""
    top = _top(path)
    samples = read_samples(top)
    call_sets = [call_set for sample in samples.values() for call_set in sample.call_sets]
    pools = pools_of(samples.values())
    if taken := {pool.name for pool in pools} & {call_set.name for call_set in call_sets}:
        raise top.mistake("call_sets", f"{min(taken)} is the name of a pool too; rename the call set")
    return Suite(
        top.file,
        top.get("name", str, top.file.stem),
        _output(top),
        _history(top),
        _file_labels(top.table("labels")) | given_labels(labels),
        caller_options(top.table("caller_options")),
        samples,
        pools,
        read_requirements(top, samples, pools),
    )


def _top(path: PathLike) -> Section:
    top = Section(Path(path), "", read_toml(path))
    if not 1 <= (version := top.get("format_version", int, FORMAT_VERSION)) <= FORMAT_VERSION:
        raise top.mistake("format_version", f"{version} is unknown here; upgrade giab")
    return replace(top, version=version).only(_KEYS, since_version_2=("samples", "labels"))


def _output(top: Section) -> Path:
    return top.located(top.get("output", str, f"{top.file.stem}-results"))


def _history(top: Section) -> Path:
    return top.located(top.get("history", str, str(_output(top) / "history.sqlite")))


def history_of(suite: PathLike) -> Path:
    """Found even if the suite's inputs are no longer there."""
    return _history(_top(suite))


def output_of(suite: PathLike) -> Path:
    """The folder that was most likely meant, whatever is wrong with the file: the last run's verdict lies there."""
    values = _legible_values(suite)
    for key in difflib.get_close_matches("output", values, 1, _ALIKE):
        with suppress(InputError):
            return _output(Section(Path(suite), "", {"output": values[key]}))
    return _output(Section(Path(suite), "", {}))


def _legible_values(suite: PathLike) -> dict[str, Any]:
    """All of a valid TOML file; of another, the lines that are valid alone."""
    with suppress(InputError, OSError):
        return read_toml(suite)
    values = dict[str, Any]()
    with suppress(InputError, OSError):
        for line in decode(read_plain(existing_file(suite))).splitlines():
            with suppress(tomllib.TOMLDecodeError, RecursionError):
                values = tomllib.loads(line) | values
    return values


def _file_labels(table: Section) -> dict[str, str]:
    """Only text is taken: as a number, version 4.10 would become 4.1."""
    return {key: table.get(key, str) for key in table.values}


def given_labels(labels: Labels) -> dict[str, str]:
    if isinstance(labels, Mapping):
        pairs = [(str(key), str(value)) for key, value in labels.items()]
    else:
        pairs = [_key_and_value(text) for text in ([labels] if isinstance(labels, str) else labels)]
    return {_storable(key): _storable(value) for key, value in pairs}


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise InputError(f"--label {text!r}: not KEY=VALUE; write, for example, --label version=4.2")
    return key, value


def _storable(text: str) -> str:
    """A command line may hold bytes that are not UTF-8, and SQLite takes none."""
    return text.encode(errors="replace").decode()
