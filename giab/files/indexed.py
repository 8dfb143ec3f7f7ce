"""Looking up a region in a bgzipped, indexed VCF or BED that giab wrote."""

from pathlib import Path

import pysam

_ANY_BYTES = "latin-1"  # pysam gives text, and this encoding gives back every byte


class IndexedLines:
    def __init__(self, path: Path) -> None:
        csi = Path(f"{path}.csi")
        self._file = pysam.TabixFile(str(path), index=str(csi) if csi.exists() else None, encoding=_ANY_BYTES)

    def overlapping(self, contig: str, start: int, end: int) -> list[bytes]:
        """Each with its newline."""
        try:
            lines = self._file.fetch(contig.encode().decode(_ANY_BYTES), start, end)
        except ValueError:
            if contig in self._file.contigs:
                raise
            return []
        return [f"{line}\n".encode(_ANY_BYTES) for line in lines]
