import json
from typing import Any

import click

from giab.commands.options import PATH, default_of, region_options, run_options
from reports.stats.run import call_set_stats
from reports.stats.summary import stats_text


@click.command("stats")
@click.argument("calls", type=PATH)
@click.option("--known", type=PATH, help="VCF of known variants, such as dbSNP or an array's sites.")
@click.option("--json", "as_json", is_flag=True, help="Print every figure as JSON.")
@click.option("--all-records", is_flag=True, help="Count filtered records too.")
@click.option("--expected-ti-tv", type=float, **default_of(call_set_stats, "expected_ti_tv"), help="About 3 in exomes.")
@click.option("--heterozygosity", type=float, **default_of(call_set_stats, "heterozygosity"), help="Of the population.")
@click.option("--b0", type=float, help="PNRH of all true SNPs.  [default: from --known]")
@click.option("--recall", type=float, help="Share of true SNPs that are called.  [default: from --known, or 1]")
@region_options
@run_options
def command(as_json: bool, **options: Any) -> None:
    """Count the variants of a VCF, and estimate how many SNPs are false from Ti/Tv and from allele depths.

    \b
    Example:
      giab stats calls.vcf.gz --known dbsnp.vcf.gz
    """
    document = call_set_stats(**options).document
    click.echo(json.dumps(document, indent=1, allow_nan=False) if as_json else stats_text(document))
