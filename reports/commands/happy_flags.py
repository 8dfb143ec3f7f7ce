"""hap.py's flags that have no counterpart here: accepted with a notice if they cannot change the result, or refused."""

import functools
import logging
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
    "a matched call always follows its truth record": "--adjust-conf-regions --no-adjust-conf-regions",
    "truth and query are always treated alike; see --decompose": "--preprocess-truth",
    "the annotated VCF has a fixed set of fields": "--preserve-info --output-vtc",
    "scratch files lie beside the output and are removed": "--scratch-prefix= --keep-scratch",
    "it concerns only how hap.py runs": "--force-interactive --verbose",
}
_REFUSED = {
    "use --squash-ploidy to score alleles without genotypes": "--set-gt= --somatic",
    "filter the query first, or use --pass-only": "--filters-only= --roc-filter=",
    "matching is always by haplotype": "--unhappy --no-haplotype-comparison",
    "the annotated output is always VCF": "--bcf",
}
_ENGINES = ("xcmp", "vcfeval")


def happy_flags(command: Command) -> Command:
    flags = []
    for table in (_HARMLESS, _REFUSED):
        for why, names in table.items():
            flags += [(flag, why, table is _REFUSED) for flag in names.split()]

    @click.option("--engine", hidden=True)
    @click.option("--logfile", type=click.Path(dir_okay=False), hidden=True)
    @functools.wraps(command)
    def checked(engine: str | None, logfile: str | None, **options: Any) -> Any:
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
