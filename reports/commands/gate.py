from pathlib import Path
from typing import Any

import click

from giab.commands.options import PATH, default_of, message_options
from giab.errors import GATE_FAILED
from giab.files.destinations import STANDARD_OUTPUT, output_file
from reports.gating.limits import DEFAULT_TOLERANCE, SKIPPABLE
from reports.gating.run import gate, unchecked_verdict
from reports.results.verdict import FORMATS, failing_earlier_verdicts, write_verdict


@click.command("gate")
@click.argument("result", type=PATH)
@click.option("--require", multiple=True, metavar="RULE", help="Such as 'SNP.recall >= 0.995'. Repeatable.")
@click.option("--rules", type=PATH, help="File with a rule on each line.")
@click.option("--baseline", type=PATH, help="An earlier result: fail on a loss that chance does not explain.")
@click.option("--strict", is_flag=True, help="Also fail if any variant that the baseline found is lost.")
@click.option("--by-stratum", is_flag=True, help="Also fail on a significant loss within any stratum.")
@click.option("--max-newly-lost", type=int, metavar="N", help="Also fail if more variants than this are lost.")
@click.option("--max-newly-false", type=int, metavar="N", help="Also fail on more new false calls than this.")
@click.option(
    "--tolerance",
    type=float,
    help=f"A drop up to this never fails.  [default: {DEFAULT_TOLERANCE}, and none for a loss in one place]",
)
@click.option("--alpha", **default_of(gate, "alpha"), help="The chance of a false alarm, in each family of tests.")
@click.option("--skip", type=click.Choice(SKIPPABLE), multiple=True, help="Leave out this check. Repeatable.")
@click.option("--waivers", type=PATH, help="TOML file of accepted errors, each with its reason.")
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
    For structural variants it is SV; then any of a stratum, ALL, a type or a size: SV.DEL.recall.
    A stratum may be a pattern, as in SNP.gene_*.recall.

    \b
    Example:
      giab gate scores.json --require 'SNP.recall >= 0.995' --baseline main.json -o gate.xml
    """
    outputs = tuple(map(output_file, outputs))
    inputs = [value for value in options.values() if isinstance(value, Path)]
    with failing_earlier_verdicts(outputs, inputs, lambda error: unchecked_verdict(str(options["result"]), error)):
        verdict = gate(**options)
        write_verdict(verdict, outputs, inputs, format)
    if STANDARD_OUTPUT not in outputs:
        click.echo(verdict.render(format), nl=False)
    return 0 if verdict.passed else GATE_FAILED
