"""The result of a comparison, as `PREFIX.json` stores it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from giab.errors import InputError, PathLike, existing_file
from giab.text import read_plain

if TYPE_CHECKING:
    import pandas as pd

FORMAT, FORMAT_VERSION = "giab-comparison", 1


@dataclass(frozen=True)
class Comparison:
    """`document` is the content of `PREFIX.json`."""

    document: dict[str, Any]

    @classmethod
    def load(cls, path: PathLike) -> Comparison:
        try:
            document = json.loads(read_plain(existing_file(path)))
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{path}: not JSON ({error}); give the PREFIX.json of `giab compare`") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"{path}: not a comparison result; give the PREFIX.json of `giab compare`")
        if document.get("format_version") != FORMAT_VERSION:
            raise InputError(f"{path}: format version {document.get('format_version')} is unknown here; upgrade giab")
        return cls(document)

    @property
    def summary(self) -> pd.DataFrame:
        """The scores by `Type` (INDEL, SNP) and `Filter` (ALL, PASS), under hap.py's column names."""
        import pandas as pd

        frame = pd.DataFrame(self.document["summary"]).set_index(["Type", "Filter"])
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))
