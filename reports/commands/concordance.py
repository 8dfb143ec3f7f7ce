from typing import Any

import click

from giab.commands.options import PATH, cluster_options, region_options
from giab.pages.summary import summary_text
from reports.agreement.run import concordance
from reports.commands.options import CommandWithReads, prefix_option, reads_option, strata_options


@click.command("concordance", cls=CommandWithReads)
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@click.option("-r", "--reference", type=PATH, help="Reference FASTA. Without it, only structural variants count.")
@prefix_option
@click.option("--a-sample", help="Needed if A has several samples.")
@click.option("--b-sample", help="Needed if B has several samples.")
@click.option("-f", "--regions", type=PATH, help="Count only inside this BED; applied after matching.")
@region_options
@strata_options
@click.option("--all-records", is_flag=True, help="Count filtered records too.")
@click.option("--squash-ploidy", is_flag=True, help="Compare alleles, not genotypes. Accepts sites-only files.")
@click.option("--somatic", is_flag=True, help="Compare two call sets of a tumour: each allele by itself.")
@reads_option("The sample's BAM or CRAM files, which tell the side that each difference favours.")
@cluster_options
def command(**options: Any) -> None:
    """Find what two call sets of one sample share, and where they differ. Neither is taken to be right.

    \b
    Example:
      giab concordance a.vcf.gz b.vcf.gz -r reference.fa -o agreement
    """
    click.echo(summary_text(concordance(**options), labels=1))
