"""The name and the version that a benchmark is released under."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from giab.errors import InputError
from giab.vcf.header import Header

_KEYS = {"name": "giab_benchmark_name", "version": "giab_benchmark_version"}


@dataclass(frozen=True)
class Release:
    name: str | None = None
    version: str | None = None

    @classmethod
    def checked(cls, name: str | None, version: str | None) -> Release:
        for option, text in (("--name", name), ("--version-label", version)):
            # A VCF's header would take what is in angle brackets for a list of attributes.
            if text is not None and (not text.strip() or not text.isprintable() or text.lstrip().startswith("<")):
                raise InputError(f"{option} is {text!r}; give one line of text that does not begin with <")
        return cls(name and name.strip(), version and version.strip())

    @classmethod
    def in_header(cls, header: Header) -> Release:
        stated = {key: value for key, _, value in (line[2:].partition("=") for line in header.meta)}
        return cls(*map(stated.get, _KEYS.values()))

    def __str__(self) -> str:
        return " ".join(filter(None, (self.name, self.version)))

    @property
    def notes(self) -> list[str]:
        """For the header of a VCF."""
        return [f"{_KEYS[key]}={value}" for key, value in asdict(self).items() if value]

    @property
    def bed_header(self) -> bytes:
        return "".join(f"#{note}\n" for note in self.notes).encode()
