from typing import Any

import click

from giab import __version__
from giab.commands.options import PATH, Command, cluster_options, default_of, region_options
from reports.commands.happy_flags import CommandWithPrefixes, happy_flags
from reports.commands.options import CommandWithReads, reads_option, strata_options
from reports.commands.sompy_flags import sompy_flags
from reports.comparison.run import compare
from reports.matching.settings import GENDERS, PICKS, SET_GT_CHOICES, Tolerances
from reports.results.text import comparison_text

# By heading, how the names of its options begin. An option goes under the first that fits.
_GROUPS = {
    "Files": ("reference", "output", "confident", "truth_sample", "query_sample"),
    "Regions and strata": ("location", "target_", "restrict_", "adjust_conf", "strat", "builtin_strata"),
    "Causes from reads": ("reads", "embed_reads"),
    "What is matched": ("squash_", "set_gt", "max_size", "decompose", "pass_only", "use_filtered", "gender", "near_"),
    "Structural variants and repeats": ("sv_", "loci"),
    "Tumours": ("somatic", "af_", "count_unk"),
    "Curves and further output": ("roc", "no_roc", "ci_alpha", "preserve_info"),
    "Running": ("",),
}


class _CompareCommand(CommandWithReads, CommandWithPrefixes):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (one for one in self.get_params(ctx) if isinstance(one, click.Option))
        rest = {str(one.name): record for one in options if (record := one.get_help_record(ctx))}
        for heading, starts in _GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([rest.pop(name) for name in list(rest) if name.startswith(starts)])


_TOLERANCES = {
    "min_size": "The fewest bases of a structural variant.",
    "min_call_size": "A call from this size on may match one, and is never false.",
    "distance": "The most bases between two that match.",
    "size_ratio": "The least ratio of their sizes.",
    "similarity": "The least similarity of their sequences.",
    "overlap": "Their least reciprocal overlap.",
    "breakend_distance": "The most bases between two breakends, at either end.",
    "copy_number_overlap": "The least reciprocal overlap of a copy-number call.",
    "pick": "How often each may match: once for each copy (ac), once (single), or without limit (multi).",
    "dup_to_ins": "Let a duplication match an insertion.",
    "ignore_type": "Let any two types match.",
    "refine": "Match what is left by the haplotypes of its locus.",
}


def _tolerance_options(command: Command) -> Command:
    for name, text in reversed(_TOLERANCES.items()):
        default, flag = getattr(Tolerances, name), f"sv-{name.replace('_', '-')}"
        flags = f"--{flag}/--no-{flag}" if isinstance(default, bool) else f"--{flag}"
        kind = click.Choice(PICKS) if name == "pick" else type(default)
        command = click.option(flags, type=kind, default=default, show_default=True, help=text)(command)
    return command


@click.command("compare", cls=_CompareCommand)
@click.argument("truth", type=PATH)
@click.argument("query", type=PATH, nargs=-1, required=True)
@click.option(
    "-r",
    "--reference",
    type=PATH,
    envvar=["HGREF", "HG19"],
    help="Reference FASTA. Without it, only structural variants are scored.",
)
@click.option(
    "-o",
    "--output",
    "--report-prefix",
    "output",
    type=PATH,
    required=True,
    metavar="PREFIX",
    help="What the output files' names begin with.",
)
@click.option(
    "-f",
    "--confident",
    "--false-positives",
    "confident",
    type=PATH,
    help="BED of the regions where the truth is complete; applied after matching.",
)
@click.option(
    "--adjust-conf-regions/--no-adjust-conf-regions",
    help="Widen the confident regions by the truth records that begin in them, as hap.py does by default.",
)
@reads_option("The sample's BAM or CRAM files, from which each error gets its cause.")
@click.option(
    "--embed-reads/--no-embed-reads",
    default=True,
    help="Draw the reads at the worst errors in the page. They are personal data.  [default: draw them]",
)
@click.option("--truth-sample", help="Needed if TRUTH has several samples.")
@click.option("--query-sample", help="Needed if QUERY has several samples.")
@region_options
@click.option("-R", "--restrict-regions", type=PATH, help="Like -T; both apply before matching.")
@strata_options
@click.option(
    "--stratify-by",
    multiple=True,
    metavar="FIELD:EDGES",
    help="Also score in bins of a value: fraction, depth, QUAL, INFO.key or FORMAT.key; such as depth:10,20,50.",
)
@click.option("--somatic", is_flag=True, help="Score a tumour: each allele by itself, and by fraction and depth.")
@click.option(
    "--af-truth",
    metavar="FIELD",
    help="The field with the truth's allele fraction, or 'reads' to measure it.  [default: detected]",
)
@click.option("--af-query", metavar="FIELD", help="The field with the calls' allele fraction.  [default: detected]")
@click.option(
    "--count-unk/--no-count-unk",
    help="With --somatic, count the whole truth; -f then says only where an unmatched call is false, as in som.py.",
)
@click.option("--squash-ploidy", is_flag=True, help="Score alleles, not genotypes. Accepts sites-only files.")
@click.option(
    "--set-gt",
    type=click.Choice(SET_GT_CHOICES),
    help="Give every ALT of both files this genotype; or read the first sample's.",
)
@click.option("--max-size", type=int, metavar="BASES", help="Leave out longer alleles; applied after matching.")
@click.option("--decompose/--no-decompose", " /-D", help="Split both files' records into SNPs and simple indels first.")
@click.option("--pass-only", is_flag=True, help="Leave out the query's filtered records altogether.")
@click.option("--usefiltered-truth", "use_filtered_truth", is_flag=True, help="Keep the truth's filtered records.")
@click.option(
    "--gender",
    type=click.Choice(GENDERS),
    **default_of(compare, "gender"),
    help="With male or auto, haploid calls on X and Y count as homozygous in het/hom, and .|1 can be haploid.",
)
@click.option(
    "--lose-match-distance",
    "--scmp-distance",
    "near_distance",
    type=int,
    **default_of(compare, "near_distance"),
    help="An error this near a variant of the other file is an allele error.",
)
@click.option(
    "--roc",
    metavar="FIELD",
    **default_of(compare, "roc"),
    help="Score for the ROC: QUAL, INFO.key, FORMAT.key or depth.",
)
@click.option("--no-roc", is_flag=True, help="Write the ROC files with no curves.")
@click.option("--roc-filter", metavar="NAMES", help="Also draw SEL curves: of the calls that fail no other filter.")
@click.option("--roc-delta", type=float, help="Spacing of the thresholds.  [default: 0.5, or less for a narrow range]")
@click.option("--roc-regions", multiple=True, metavar="NAME", help="A stratum that gets curves of its own.")
@click.option(
    "--ci-alpha",
    type=float,
    default=0.0,
    help="Level of the intervals, which then appear in the CSV files too.  [default: 0.05, in the JSON only]",
)
@click.option("--preserve-info", is_flag=True, help="Copy both files' INFO fields into the annotated VCF.")
@click.option("--loci", type=PATH, help="BED of tandem repeats, or other loci, to score each as a whole.")
@click.option(
    "--loci-tolerance",
    type=float,
    metavar="COPIES",
    **default_of(compare, "loci_tolerance"),
    help="Copies of the motif by which an allele's length may be off.",
)
@_tolerance_options
@click.version_option(__version__, "-v", "--version", prog_name="giab")
@cluster_options
@happy_flags
@sompy_flags
def command(roc: str, no_roc: bool, **options: Any) -> None:
    """Score the calls in QUERY against the benchmark TRUTH, by their haplotypes.

    Several QUERY files are taken together, as one call set. Structural variants are scored whenever either side has
    them. It takes hap.py's arguments and writes its files, beside PREFIX.json; and with --somatic, som.py's.

    \b
    Example:
      giab compare truth.vcf.gz calls.vcf.gz -r reference.fa -f confident.bed -o scores
    """
    structural = {name: options.pop(f"sv_{name}") for name in _TOLERANCES}
    click.echo(comparison_text(compare(roc=None if no_roc else roc, structural=structural, **options)))
