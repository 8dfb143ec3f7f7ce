from pathlib import Path
from typing import Any

import click

from giab.commands.options import PATH, default_of, message_options
from giab.errors import GATE_FAILED
from reports.gating.run import gate
from reports.results.verdict import FORMATS, write_verdict


@click.command("gate")
@click.argument("result", type=PATH)
@click.option("--require", multiple=True, metavar="RULE", help="Such as 'SNP.recall >= 0.995'. Repeatable.")
@click.option("--rules", type=PATH, help="File with a rule on each line.")
@click.option("--baseline", type=PATH, help="An earlier result: fail on a significant loss of recall or precision.")
@click.option("--strict", is_flag=True, help="Also fail if any variant that the baseline found is lost.")
@click.option("--by-stratum", is_flag=True, help="Also fail on a significant loss within any stratum.")
@click.option("--tolerance", **default_of(gate, "tolerance"), help="A drop up to this never fails.")
@click.option("--alpha", **default_of(gate, "alpha"), help="The chance of a false alarm, over all the tests.")
@click.option("--must-find", type=PATH, help="VCF of variants that may never be missed.")
@click.option("-r", "--reference", type=PATH, help="For --must-find, if it has moved since the comparison.")
@click.option(
    "--filter", type=click.Choice(["PASS", "ALL"]), **default_of(gate, "filter"), help="The calls that count."
)
@click.option(
    "--format", type=click.Choice(list(FORMATS)), default="text", show_default=True, help="Of standard output."
)
@click.option(
    "-o",
    "--output",
    "outputs",
    type=PATH,
    multiple=True,
    help="Also write a .txt, .json, .xml or .md file. Repeatable.",
)
@message_options
def command(format: str, outputs: tuple[Path, ...], **options: Any) -> int:
    """Exit with 1 if RESULT, the JSON of `giab compare`, breaks a rule or is worse than the baseline.

    A rule is SNP or INDEL; then any of a stratum, ALL, a zygosity or an indel size; then a metric: recall,
    precision, f1, missed, false, ti_tv, or a column of hap.py's. pnrh_fdp and not_assessed stand alone.

    \b
    Example:
      giab gate scores.json --require 'SNP.recall >= 0.995' --baseline main.json -o gate.xml
    """
    verdict = gate(**options)
    write_verdict(verdict, outputs, (value for value in options.values() if isinstance(value, Path)))
    click.echo(verdict.render(format), nl=False)
    return 0 if verdict.passed else GATE_FAILED
