"""A table of a suite file, whose every mistake is reported with its key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from giab.errors import InputError
from giab.files.config import named_path, suggestion
from giab.files.inputs import existing_file

FORMAT_VERSION = 3
_WANTED = {
    str: "text in quotes",
    Path: "a path in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    dict: "a table",
}
_WRITTEN_AS = {Path: (str,), float: (int, float)}


@dataclass(frozen=True)
class Section:
    file: Path
    name: str
    values: Mapping[str, Any]
    version: int = FORMAT_VERSION
    missing: list[str] | None = None  # if given, a file that is not there is noted in it instead of refused

    def key(self, key: str = "") -> str:
        return ".".join(filter(None, (self.name, key)))

    def mistake(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.file}: {self.key(key)}: {problem}")

    @contextmanager
    def blaming(self, key: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.mistake(key, str(error)) from None

    def only(self, known: Iterable[str], since_version_2: Iterable[str] = ()) -> Section:
        newer = list(since_version_2)
        known = [*known, *newer]
        if unknown := [key for key in self.values if key not in known]:
            raise self.mistake(unknown[0], f"no such key here; {suggestion(unknown[0], known)}")
        for key in newer:
            if key in self.values:
                self.needs_version_2(key, "this key")
        return self

    def needs_version_3(self, *keys: str) -> None:
        if self.version < 3 and (used := [key for key in keys if key in self.values]):
            raise self.mistake(used[0], f"this key is not in format version {self.version}; set format_version = 3")

    def needs_version_2(self, key: str, what: str) -> None:
        if self.version == 1:
            raise self.mistake(key, f"{what} is not in format version 1; set format_version = 2")

    def noting_missing_files(self, missing: list[str]) -> Section:
        """For files that only a part of the suite needs, so that the rest can run without them."""
        return replace(self, missing=missing)

    def located(self, path: str) -> Path:
        return named_path(self.file.parent.absolute(), path)

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if type(value) not in _WRITTEN_AS.get(kind, (kind,)) or value == "" or "\0" in str(value):
            raise self.mistake(key, f"it is {value!r}; give {_WANTED[kind]}")
        return self._file(key, self.located(value)) if kind is Path else value

    def _file(self, key: str, path: Path) -> Path:
        try:
            with self.blaming(key):
                if existing_file(path).is_fifo():  # its content could change unseen, and a stale step be reused
                    raise InputError(f"{path}: this is a pipe, and a suite reads its files at every run; save it")
        except InputError as error:
            if self.missing is None:
                raise
            self.missing.append(str(error))
        return path

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        """A `Path` is a file that exists, relative to the suite."""
        return self._checked(key, self.values[key], kind) if key in self.values else default

    def each(self, key: str, kind: type) -> list[Any]:
        """Given as a list, or as one value."""
        values = self.values.get(key, [])
        return [self._checked(key, one, kind) for one in (values if isinstance(values, list) else [values])]

    def given(self, kinds: Mapping[str, type]) -> dict[str, Any]:
        return {key: self.get(key, kind) for key, kind in kinds.items() if key in self.values}

    def table(self, key: str) -> Section:
        return replace(self, name=self.key(key), values=self.get(key, dict, {}))

    def tables(self, key: str) -> list[Section]:
        found = enumerate(self.each(key, dict), 1)
        is_list = isinstance(self.values.get(key), list)
        return [replace(self, name=self.key(key) + f"[{number}]" * is_list, values=values) for number, values in found]
