"""Writing VCF: workers render and compress their shard's records, and the parent joins the pieces."""

import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pysam

from giab.columns.arrays import Array, Bools, Ints, offsets_of
from giab.columns.strings import Parts, Strings, choose, join_rows, tab_lines
from giab.errors import InputError
from giab.files import bgzf
from giab.files.workspace import Workspace, spill_bytes
from giab.genome.reference import Contigs
from giab.genome.scaffolds import Scaffolds, names_at, origins_at
from giab.genome.variants import Variants
from giab.vcf.tabix import IndexedPiece, tabix_index

TABIX_LIMIT = 1 << 29


def genotype_text(alleles: Ints, phased: Bools | None = None, haploid: Bools | None = None) -> Strings:
    """GT for rows of two allele numbers, where a negative one is missing."""
    first, second = (Strings.of_numbers(np.where(column < 0, np.nan, column)) for column in alleles.T)
    rest = join_rows(b"/" if phased is None else choose(phased, b"|", b"/"), second)
    return join_rows(first, rest if haploid is None else rest.only(~haploid))


def number_lists(values: Array, counts: Ints, decimals: int = 0) -> Strings:
    """The first `counts` values of each row of a padded matrix, with commas between."""
    used = np.arange(values.shape[1]) < counts[:, None]
    return Strings.of_numbers(values[used], decimals).join_groups(offsets_of(counts), b",")


def info_item(key: str, values: Strings) -> Strings:
    """`key=value`, or nothing where the value is empty or missing."""
    return join_rows(f"{key}=".encode(), values).only((values.lengths > 0) & ~values.equals(b"."))


def records(contig: str, variants: Variants, *from_qual_on: Strings | bytes | Parts) -> Strings:
    """A line of text for each variant."""
    position = Strings.of_numbers(variants.position + 1 - origins_at(contig, variants.position))
    return tab_lines(names_at(contig, variants.position), position, b".", variants.ref, variants.alt, *from_qual_on)


def spill_records(text: bytes, scratch: Path) -> Path:
    return spill_bytes(bgzf.compress(text), scratch)


def check_vcf_name(path: Path) -> None:
    if path.suffix.lower() == ".bcf":
        raise InputError(f"{path}: BCF is not written; name the output .vcf.gz or .vcf")


def vcf_stem(name: str) -> str:
    """For naming the files that go with a VCF."""
    return re.sub(r"(\.vcf)?(\.b?gz)?$", "", name, flags=re.IGNORECASE)


def write_vcf(
    space: Workspace,
    name: str,
    header: bytes,
    pieces: Iterable[Path],
    contigs: Contigs,
    preset: Literal["vcf", "bed"] = "vcf",
) -> Path:
    """Join sorted pieces from `spill_records`. A name in `.gz` gives BGZF and an index, any other plain text."""
    compressed = name.lower().endswith((".gz", ".bgz"))
    path = _joined(space, name, bgzf.compress(header) if compressed else header, pieces, compressed)
    if compressed:
        csi = _needs_csi(contigs)
        pysam.tabix_index(str(path), preset=preset, csi=csi, index=f"{path}.{'csi' if csi else 'tbi'}", force=True)
    return path


def write_indexed_vcf(
    space: Workspace, name: str, header: bytes, pieces: Sequence[IndexedPiece], contigs: Contigs
) -> Path:
    """As `write_vcf` with a name in `.gz`, for records that end where their REF does."""
    files = [piece.file for piece in pieces]
    if _needs_csi(contigs) or any(isinstance(piece.contig, Scaffolds) for piece in pieces):
        return write_vcf(space, name, header, files, contigs)
    header = bgzf.compress(header)
    path = _joined(space, name, header, files, compressed=True)
    Path(f"{path}.tbi").write_bytes(tabix_index(pieces, len(header)))
    return path


def _needs_csi(contigs: Contigs) -> bool:
    return max(contigs.lengths.values(), default=0) >= TABIX_LIMIT


def _joined(space: Workspace, name: str, header: bytes, pieces: Iterable[Path], compressed: bool) -> Path:
    path = space.stage(name, replaces=(f"{name}.tbi", f"{name}.csi"))
    with path.open("wb") as file:
        file.write(header)
        for piece in pieces:
            with piece.open("rb") as blocks:
                if compressed:
                    shutil.copyfileobj(blocks, file)
                else:
                    file.writelines(bgzf.inflate_from(blocks, 0))
            piece.unlink()
        if compressed:
            file.write(bgzf.END_MARKER)
    return path
