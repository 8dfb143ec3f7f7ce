"""The VCF header: the little that we need from other tools' headers, and the writing of our own."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from giab import __version__
from giab.columns.strings import decode
from giab.errors import InputError, listing
from giab.files.documents import Provenance
from giab.genome.reference import Contigs

COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT")
_KEY_VALUE = re.compile(r'(\w+)=("(?:[^"\\]|\\.)*"|[^,>]*)')
_UNKNOWN_LENGTHS = ("2147483647", "0")  # what htslib and htsjdk write for a contig whose length they were not told
# Used where the header is silent or says `.`, as older GATK does for AD.
RESERVED_NUMBERS = {"AC": "A", "AF": "A", "EC": "A", "AD": "R", "ADF": "R", "ADR": "R", "PL": "G", "GL": "G", "GP": "G"}


@dataclass(frozen=True)
class Header:
    path: Path
    meta: tuple[str, ...]
    samples: tuple[str, ...]

    @classmethod
    def parse(cls, lines: Iterable[bytes], path: Path) -> Header:
        """Reads no further than the first record. With no #CHROM line, that record gives the number of samples."""
        meta: list[str] = []
        for raw in lines:
            line = decode(raw).rstrip()
            fields = line.split("\t")
            if fields[0].upper().startswith("#CHROM"):
                if len(fields) < 8:
                    raise InputError(f"{path}: the #CHROM line needs 8 or more tab-separated columns; use tabs")
                return cls(path, tuple(meta), tuple(fields[9:]))
            if line.startswith("##"):
                meta.append(line)
            elif line and not line.startswith("#"):
                if len(fields) < 8:
                    raise InputError(f"{path}: {line[:40]!r} is neither a VCF header line nor a record; give a VCF")
                return cls(path, tuple(meta), tuple(f"SAMPLE{n + 1}" for n in range(len(fields) - 9)))
        raise InputError(f"{path}: no #CHROM line and no records; the file is empty or cut short, so write it again")

    def declared(self, section: str) -> dict[str, dict[str, str]]:
        """The attributes of each `##section=<...>` line, by ID. A placeholder for a length is left out."""
        found = (
            dict(_KEY_VALUE.findall(line.partition("<")[2])) for line in self.meta if line.startswith(f"##{section}=<")
        )
        declared = {attributes["ID"]: attributes for attributes in found if "ID" in attributes}
        for attributes in declared.values():
            if attributes.get("length") in _UNKNOWN_LENGTHS:
                del attributes["length"]
        return declared

    def numbers(self, section: str) -> dict[str, str]:
        """The `Number` of each INFO or FORMAT field, where it is known."""
        written = {key: entry.get("Number", ".") for key, entry in self.declared(section).items()}
        return RESERVED_NUMBERS | {key: number for key, number in written.items() if number != "."}

    def sample_index(self, name: str | None, option: str) -> int | None:
        """The column of the named sample, or of the only one. None for a sites-only file."""
        if name is None and len(self.samples) <= 1:
            return 0 if self.samples else None
        if name is not None and self.samples.count(name) == 1:
            return self.samples.index(name)
        problem = "several samples" if name is None else f"not exactly one sample named {name!r}"
        raise InputError(f"{self.path}: {problem} (it has {listing(self.samples) or 'none'}); choose with {option}")


@dataclass(frozen=True)
class Field:
    """A line of a VCF header, such as `Field("FILTER", "Thin", "Fewer than 8 reads")`. The section is FILTER, INFO or
    FORMAT."""

    section: str
    name: str
    description: str
    number: str = "1"
    type: str = "Integer"

    def line(self) -> str:
        typed = "" if self.section == "FILTER" else f"Number={self.number},Type={self.type},"
        return f"##{self.section}=<ID={self.name},{typed}Description={quoted(self.description)}>"


GT = Field("FORMAT", "GT", "Genotype", type="String")
AD = Field("FORMAT", "AD", "Fragments that favour each allele", number="R")
DP = Field("FORMAT", "DP", "Fragments used; overlapping mates count once")
GQ = Field("FORMAT", "GQ", "Phred-scaled confidence in the genotype")
PL = Field("FORMAT", "PL", "Phred-scaled genotype likelihoods", number="G")
PS = Field("FORMAT", "PS", "Phase set: the position of the first of the records that are phased together")
AC = Field("INFO", "AC", "Copies of each ALT in the genotypes", number="A")
AN = Field("INFO", "AN", "Alleles in the genotypes")
AF = Field("INFO", "AF", "Share of each ALT in the genotypes", number="A", type="Float")


def quoted(text: str) -> str:
    return '"' + one_line(text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", text)


def info_safe(name: str) -> str:
    """A user's name, percent-encoded where it would break an INFO list."""
    return re.sub(r"[%,;=:\s]", lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), name)


def provenance_lines(provenance: Provenance) -> list[str]:
    inputs = (f"##giab_input={checksum} {one_line(path)}" for path, checksum in provenance.inputs.items())
    return [f"##source=giab {__version__}", f"##giab_command={one_line(provenance.command)}", *inputs]


def contig_lines(contigs: Contigs) -> list[str]:
    return [f"##contig=<ID={name},length={length}>" for name, length in contigs.lengths.items()]


def column_line(samples: Sequence[str]) -> str:
    return "\t".join([*COLUMNS, *map(one_line, samples)] if samples else COLUMNS[:8])


def header_text(
    contigs: Contigs, fields: Iterable[Field], samples: Sequence[str], provenance: Provenance, notes: Iterable[str] = ()
) -> bytes:
    lines = [
        "##fileformat=VCFv4.2",
        *provenance_lines(provenance),
        *(f"##{one_line(note)}" for note in notes),
        *contig_lines(contigs),
        Field("FILTER", "PASS", "All filters passed").line(),
        *(field.line() for field in fields),
        column_line(samples),
    ]
    return "".join(line + "\n" for line in lines).encode()
