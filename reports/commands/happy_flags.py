"""hap.py's and som.py's command lines: shortened flags, and those that have no counterpart here.

Those are accepted with a notice if they cannot change the result, or refused.
"""

import functools
import logging
import re
from itertools import islice
from typing import Any

import click

from giab.commands.options import Command
from giab.errors import InputError

log = logging.getLogger("giab")

# Why each has no effect. A name that ends in `=` takes a value.
_HARMLESS = {
    "every output is always written": "-V --write-vcf -X --write-counts --no-write-counts --no-json -t= --type=",
    "matching is always by haplotype, with giab's own engine": (
        "--engine-vcfeval-path= --engine-vcfeval-template= -w= --window-size= --xcmp-enumeration-threshold= "
        "--xcmp-expand-hapblocks= --preprocessing-window-size= -L --leftshift --no-leftshift --bcftools-norm"
    ),
    "contig names are always matched with and without chr": "--fixchr --no-fixchr --stratification-fixchr",
    "gVCFs are read as they are": "--filter-nonref --convert-gvcf-truth --convert-gvcf-query --convert-gvcf-to-vcf",
    "truth and query are always treated alike; see --decompose": "--preprocess-truth",
    "the annotated VCF has a fixed set of fields": "--output-vtc",
    "scratch files lie beside the output and are removed": "--scratch-prefix= --keep-scratch",
    "it concerns only how hap.py runs": "--force-interactive --verbose",
    "alleles match however they are written": "-N --normalize-all --normalize-truth --normalize-query",
    "contig names are matched with and without chr": (
        "--fixchr-truth --fixchr-query --fix-chr-truth --fix-chr-query --no-fixchr-truth --no-fixchr-query"
    ),
    "it concerns only how som.py runs": "--continue --no-order-check --no-ambi-fp -e --explain_ambiguous",
    "hap.py's summary is always written": "--happy-stats",
    "give the reads with --reads, to measure fractions and find causes": "--bam=",
}
_REFUSED = {
    "filter the query first, or use --pass-only": "--filters-only=",
    "matching is always by haplotype": "--unhappy --no-haplotype-comparison",
    "the annotated output is always VCF": "--bcf",
    "add those regions to the BED of -f": "--ambi-fp",
}
_ENGINES = ("xcmp", "vcfeval")
_WORKING = (
    "--reference --report-prefix --false-positives --location --restrict-regions --target-regions --threads "
    "--stratification --stratification-region --decompose --no-decompose --pass-only --usefiltered-truth --gender "
    "--lose-match-distance --scmp-distance --roc --no-roc --roc-delta --roc-regions --roc-filter --ci-alpha --set-gt "
    "--somatic --adjust-conf-regions --no-adjust-conf-regions --preserve-info --engine --logfile --quiet "
    "--version --help"
)
_OF_SOMPY = re.compile(r"--(normalize|(no-)?fix-?chr-|continue|no-order|(no-)?ambi|explain|happy|bam)")
_OF_HAPPY = {
    flag.rstrip("=")
    for flags in (_WORKING, *_HARMLESS.values(), *_REFUSED.values())
    for flag in flags.split()
    if not _OF_SOMPY.match(flag)
}


class CommandWithPrefixes(click.Command):
    """A long flag may be cut short. hap.py's come first, so that none of ours makes its command lines ambiguous."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        takes_value = {flag: not one.is_flag for one in options for flag in (*one.opts, *one.secondary_opts)}
        spelt = []
        words = iter(args)
        for word in words:
            if word == "--":
                spelt += [word, *words]
                break
            flag, equals, value = word.partition("=")
            if flag.startswith("--") and flag not in takes_value:
                fitting = sorted(one for one in takes_value if one.startswith(flag))
                fitting = [one for one in fitting if one in _OF_HAPPY] or fitting
                if len(fitting) > 1:
                    raise click.UsageError(f"{flag} could be {', '.join(fitting)}; write more of it", ctx)
                flag = fitting[0] if fitting else flag
            spelt.append(flag + equals + value)
            if takes_value.get(flag) and not equals:
                spelt += islice(words, 1)
        return super().parse_args(ctx, spelt)


def happy_flags(command: Command) -> Command:
    flags = []
    for table in (_HARMLESS, _REFUSED):
        for why, names in table.items():
            flags += [(flag, why, table is _REFUSED) for flag in names.split()]

    @click.option("--engine", hidden=True)
    @click.option("--logfile", type=click.Path(dir_okay=False), hidden=True)
    @functools.wraps(command)
    def checked(engine: str | None, logfile: str | None, **options: Any) -> Any:
        if options["somatic"] and options["set_gt"]:
            log.info("--somatic has no effect: --set-gt gives the genotypes")
            options["somatic"] = False
        if logfile:
            handler = logging.FileHandler(logfile, "w")
            log.addHandler(handler)
            click.get_current_context().call_on_close(handler.close)
            click.get_current_context().call_on_close(lambda: log.removeHandler(handler))
        if engine is not None and engine not in _ENGINES:
            raise InputError(
                f"--engine {engine} is not supported; leave it out, or use --squash-ploidy to score alleles"
            )
        if engine:
            log.info("--engine has no effect: giab matches by haplotype, as vcfeval does")
        for number, (flag, why, refused) in enumerate(flags):
            if options.pop(f"happy_{number}"):
                if refused:
                    raise InputError(f"{flag.rstrip('=')} is not supported and could change the result; {why}")
                log.info("%s has no effect: %s", flag.rstrip("="), why)
        return command(**options)

    for number, (flag, _, _) in enumerate(flags):
        option = click.option(flag.rstrip("="), f"happy_{number}", is_flag=not flag.endswith("="), hidden=True)
        checked = option(checked)
    return checked
