"""Damage a call set in realistic ways, or change it harmlessly, and see what the default gate says.

A replicate is the calls on a random 80% of a `hard_sample`'s PCR-free reads. Each harm is tried twice: "alone", as
after a change of software, where the other calls stay the same; and "in noise", on top of another replicate, as after
sequencing again.
"""

import gzip
import random
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import permutations
from pathlib import Path

from benchmarks.simulators.programs import ProgramError, quoted, shell

GIAB = [sys.executable, "-m", "giab"]
CHROM, POS, REF, ALT, FILTER, FORMAT, CALL = 0, 1, 3, 4, 6, 8, 9
PANEL_RECORDS = 190

Row = list[str]  # a VCF record's columns
Harm = Callable[[list[Row], random.Random], list[Row]]


@dataclass(frozen=True)
class Verdicts:
    """Whether the gate failed each change, by name, and how often it failed one replicate against another."""

    harmful: dict[str, bool]
    harmless: dict[str, bool]
    false_alarms: int
    replicate_pairs: int

    @property
    def passed_wrongly(self) -> list[str]:
        return [name for name, failed in self.harmful.items() if not failed]

    @property
    def failed_wrongly(self) -> list[str]:
        return [name for name, failed in self.harmless.items() if failed]

    def __str__(self) -> str:
        return (
            f"{sum(self.harmful.values())} of {len(self.harmful)} harms caught; "
            f"{len(self.failed_wrongly)} of {len(self.harmless)} harmless changes failed; "
            f"{self.false_alarms} false alarms in {self.replicate_pairs} pairs of replicates"
        )


def is_heterozygous(row: Row) -> bool:
    return row[CALL].split(":")[0].replace("|", "/") in ("0/1", "1/0")


def made_homozygous(row: Row) -> Row:
    return [*row[:FORMAT], "GT", "1/1"] if is_heterozygous(row) else row


def filtered(row: Row) -> Row:
    return [*row[:FILTER], "LowQual", *row[FILTER + 1 :]]


def indel_length(row: Row) -> int:
    return max(abs(len(alt) - len(row[REF])) for alt in row[ALT].split(","))


def change_a_run(rows: list[Row], rng: random.Random, *, count: int, change: Callable[[Row], list[Row]]) -> list[Row]:
    """Replace each of `count` consecutive records with those that `change` makes of it."""
    first = rng.randrange(200, len(rows) - 200 - count)
    changed = [new for row in rows[first : first + count] for new in change(row)]
    return rows[:first] + changed + rows[first + count :]


def lose_scattered(rows: list[Row], rng: random.Random, *, count: int) -> list[Row]:
    lost = set(rng.sample([number for number, row in enumerate(rows) if row[FILTER] == "PASS"], count))
    return [row for number, row in enumerate(rows) if number not in lost]


def lose_a_gene(rows: list[Row], rng: random.Random) -> list[Row]:
    first = rng.randrange(len(rows) - 9)
    return rows[:first] + rows[first + 9 :]


def swap_for_a_relative(rows: list[Row], rng: random.Random) -> list[Row]:
    """As in a parent, a quarter of the heterozygotes are absent and 15% are homozygous."""
    theirs = []
    for row in rows:
        if not is_heterozygous(row):
            theirs.append(row)
        elif (draw := rng.random()) > 0.25:
            theirs.append(made_homozygous(row) if draw > 0.85 else row)
    return theirs


HARMS: dict[str, Harm] = {
    "dropout": partial(change_a_run, count=40, change=lambda row: []),
    "filtered stretch": partial(change_a_run, count=50, change=lambda row: [filtered(row)]),
    "lost heterozygosity": partial(change_a_run, count=70, change=lambda row: [made_homozygous(row)]),
    "stretch written twice": partial(change_a_run, count=45, change=lambda row: [row, row]),
    "tail cut": lambda rows, rng: rows[:-60],
    "long indels lost": lambda rows, rng: [row for row in rows if indel_length(row) <= 20],
    "multi-allelic records lost": lambda rows, rng: [row for row in rows if "," not in row[ALT]],
    "two percent lost": partial(lose_scattered, count=70),
}
PANEL_HARMS: dict[str, Harm] = {  # tried alone only
    "gene lost": lose_a_gene,
    "eight lost": partial(lose_scattered, count=8),
    "relative": swap_for_a_relative,
}


def read_vcf(path: Path) -> tuple[list[str], list[Row]]:
    """The header's lines and the records."""
    with gzip.open(path, "rt") as vcf:
        lines = vcf.read().splitlines()
    return [line for line in lines if line[0] == "#"], [line.split("\t") for line in lines if line[0] != "#"]


def call_replicate(sample: Path, vcf: Path, seed: int) -> Path:
    bam = quoted(vcf.with_name("replicate.bam"))
    shell(f"samtools view -u -s {seed}.8 {quoted(sample / 'pcrfree.bam')} -o {bam} && samtools index {bam}")
    shell(f"{shlex.join(GIAB)} call {bam} -r {quoted(sample / 'reference.fa')} -o {quoted(vcf)} --quiet")
    return vcf


def gate_fails(result: Path, baseline: Path) -> bool:
    done = subprocess.run([*GIAB, "gate", result, "--baseline", baseline], capture_output=True, text=True)
    if done.returncode not in (0, 1):
        raise ProgramError(f"the gate ended with status {done.returncode} on {result}\n{done.stderr[-2000:]}")
    return done.returncode == 1


@dataclass(frozen=True)
class Scorer:
    """Compares call sets with a sample's truth."""

    sample: Path
    work: Path
    header: list[str]

    def score(self, name: str, rows: list[Row], bed: Path | None = None) -> Path:
        """The result that the gate takes."""
        prefix = self.work / name.replace(" ", "-")
        vcf = prefix.with_suffix(".vcf")
        vcf.write_text("".join(f"{line}\n" for line in [*self.header, *map("\t".join, rows)]))
        call_sets = f"{quoted(self.sample / 'truth.vcf.gz')} {quoted(vcf)}"
        regions = f"-r {quoted(self.sample / 'reference.fa')} -f {quoted(bed or self.sample / 'truth.bed')}"
        shell(f"{shlex.join(GIAB)} compare {call_sets} {regions} -o {quoted(prefix)} --quiet")
        return prefix.with_suffix(".json")


def try_panel_harms(scorer: Scorer, rows: list[Row], rng: random.Random) -> dict[str, bool]:
    """On a stretch with about as many variants as a gene panel has."""
    first = rng.randrange(200, len(rows) - 400)
    panel, bed = rows[first : first + PANEL_RECORDS], scorer.work / "panel.bed"
    bed.write_text(f"{panel[0][CHROM]}\t{int(panel[0][POS]) - 10}\t{int(panel[-1][POS]) + 10}\n")
    baseline = scorer.score("panel", panel, bed)
    return {
        f"panel: {name}": gate_fails(scorer.score(f"panel {name}", harm(panel, rng), bed), baseline)
        for name, harm in PANEL_HARMS.items()
    }


def try_harmless_changes(scorer: Scorer, vcf: Path, baseline: Path, rng: random.Random) -> dict[str, bool]:
    rows, split_vcf = read_vcf(vcf)[1], scorer.work / "split.vcf.gz"
    shell(f"bcftools norm -m-any -f {quoted(scorer.sample / 'reference.fa')} {quoted(vcf)} -Oz -o {quoted(split_vcf)}")
    split = scorer.score("split", read_vcf(split_vcf)[1])
    better = scorer.score("better", lose_scattered(rows, rng, count=2))
    worse = scorer.score("worse", lose_scattered(rows, rng, count=40))
    holed = scorer.score("holed", HARMS["dropout"](rows, rng))
    return {
        "records split": gate_fails(split, baseline),
        "forty fixed, two lost": gate_fails(better, worse),
        "a dropout mended": gate_fails(baseline, holed),
    }


def try_gate(sample: Path, work: Path, *, seed: int = 1, replicates: int = 12) -> Verdicts:
    """Run every trial. The call sets and their results are left in `work`."""
    rng = random.Random(seed)
    work.mkdir(parents=True, exist_ok=True)
    vcfs = [call_replicate(sample, work / f"r{number}.vcf.gz", seed * 1000 + number) for number in range(replicates)]
    scorer = Scorer(sample, work, header=read_vcf(vcfs[0])[0])
    calls = [read_vcf(vcf)[1] for vcf in vcfs]
    results = [scorer.score(f"replicate {number}", rows) for number, rows in enumerate(calls)]

    harmful, baseline = {}, results[0]
    for name, harm in HARMS.items():
        for setting, rows in (("alone", calls[0]), ("in noise", calls[1])):
            harmful[f"{name}, {setting}"] = gate_fails(scorer.score(f"{name} {setting}", harm(rows, rng)), baseline)
    harmful |= try_panel_harms(scorer, calls[0], rng)
    harmless = try_harmless_changes(scorer, vcfs[0], baseline, rng)
    alarms = [gate_fails(one, other) for one, other in permutations(results, 2)]
    return Verdicts(harmful, harmless, false_alarms=sum(alarms), replicate_pairs=len(alarms))
