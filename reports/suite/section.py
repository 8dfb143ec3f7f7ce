"""A table of a suite file, whose every mistake is reported with its key."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from giab.errors import InputError, existing_file
from giab.files.config import named_path, suggestion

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

    def only(self, known: Iterable[str]) -> Section:
        known = list(known)
        if unknown := [key for key in self.values if key not in known]:
            raise self.mistake(unknown[0], f"no such key here; {suggestion(unknown[0], known)}")
        return self

    def located(self, path: str) -> Path:
        return named_path(self.file.parent.absolute(), path)

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if type(value) not in _WRITTEN_AS.get(kind, (kind,)) or value == "" or "\0" in str(value):
            raise self.mistake(key, f"it is {value!r}; give {_WANTED[kind]}")
        if kind is not Path:
            return value
        with self.blaming(key):
            return existing_file(self.located(value))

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
        return Section(self.file, self.key(key), self.get(key, dict, {}))

    def tables(self, key: str) -> list[Section]:
        found = enumerate(self.each(key, dict), 1)
        is_list = isinstance(self.values.get(key), list)
        return [Section(self.file, self.key(key) + f"[{number}]" * is_list, values) for number, values in found]
