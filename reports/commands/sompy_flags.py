"""The flags of som.py that change only its own files."""

import functools
import re
from typing import Any

import click

from giab.commands.options import PATH, Command

_FEATURE_OF_A_CALL = "T_AF"  # som.py's name for the fraction that it works out from a caller's fields
# Its names for the ROC of a caller, and the field that holds that score.
_ROC_FIELDS = {
    "strelka.snv": "INFO.SomaticEVS",
    "strelka.indel": "INFO.QSI_NT",
    "strelka.snv.qss": "INFO.QSS_NT",
    "strelka.snv.vqsr": "INFO.VQSR",
    "strelka.indel.evs": "INFO.SomaticEVS",
    "mutect.snv": "INFO.TLOD",
    "mutect.indel": "INFO.TLOD",
    "varscan2.snv": "INFO.SSC",
    "varscan2.indel": "INFO.SSC",
}


def _widths(context: click.Context, parameter: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else list(map(float, text.split(",")))
    except ValueError:
        raise click.BadParameter("give a width, or several with commas between") from None


def _bases(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text not in (None, "auto") and not re.fullmatch("[0-9]+", text or ""):
        raise click.BadParameter("give a number of bases")
    return None if text is None or text == "auto" else int(text)


_OPTIONS = {
    "include_nonpass": click.option("-P", "--include-nonpass", is_flag=True, hidden=True),
    "ambiguous": click.option("-a", "--ambiguous", type=PATH, multiple=True, hidden=True),
    "feature_table": click.option("--feature-table", hidden=True),
    "bin_afs": click.option("--bin-afs", is_flag=True, hidden=True),
    "af_binsize": click.option("--af-binsize", callback=_widths, hidden=True),
    "count_filtered_fn": click.option("-FN", "--count-filtered-fn", is_flag=True, hidden=True),
    "fp_region_size": click.option("--fp-region-size", callback=_bases, hidden=True),
    "ci_level": click.option("--ci-level", type=float, hidden=True),
}


def sompy_flags(command: Command) -> Command:
    """Passes those that are given as `sompy`."""

    @functools.wraps(command)
    def gathered(**options: Any) -> Any:
        values = {name: options.pop(name) for name in _OPTIONS}
        given = {name: one for name, one in values.items() if one is not False and one not in (None, ())}
        for name in ("af_truth", "af_query"):
            if options[name] == _FEATURE_OF_A_CALL:
                # For the truth, that leaves no fraction for a miss; its file has no such field.
                options[name] = None if name == "af_query" else f"INFO.{_FEATURE_OF_A_CALL}"
        if options["somatic"]:
            options["roc"] = _ROC_FIELDS.get(options["roc"], options["roc"])
        return command(sompy=given, **options)

    for option in _OPTIONS.values():
        gathered = option(gathered)
    return gathered
