import shutil

import numpy as np
import pytest

from benchmarks.conftest import missed
from benchmarks.timing import GIAB, best_in_turn, best_time, cpu_time, peak_gigabytes, report, run
from giab.files import bgzf
from giab.genome.regions import bed_lines


def compare(pair, output, options=""):
    files = f"{pair}/truth.vcf.gz {pair}/query.vcf.gz -r {pair}/reference.fa -f {pair}/confident.bed"
    return f"{GIAB} compare {files} -o {output}/scores --threads 2 {options}"


def strata_table(pair, folder):
    """100 strata of random intervals. As with GIAB's, a few have millions of rows in a genome and most have few."""
    folder.mkdir()
    contigs = [line.split()[:2] for line in (pair / "reference.fa.fai").read_text().splitlines()]
    rng = np.random.default_rng(1)
    for number, spacing in enumerate(np.geomspace(700, 1_000_000, 100).astype(int)):
        with (folder / f"{number}.bed.gz").open("wb") as file:
            for name, length in contigs:
                starts = np.sort(rng.integers(0, int(length) - 500, int(length) // spacing))
                file.write(bgzf.compress(bed_lines(name, starts, starts + rng.integers(10, 500, len(starts)))))
            file.write(bgzf.END_MARKER)
    (folder / "strata.tsv").write_text("".join(f"s{number}\t{number}.bed.gz\n" for number in range(100)))
    return f"--stratification {folder}/strata.tsv"


def test_a_tenth_of_a_genome_takes_at_most_3_5_times_as_long_as_parsing_it(benchmark, tenth, tmp_path):
    parse = "; ".join(f"bcftools view -Ou {tenth}/{name}.vcf.gz >/dev/null" for name in ("truth", "query"))
    ours, peer = best_in_turn(benchmark, (compare(tenth, tmp_path), 2), (parse, 2), rounds=3)
    report(benchmark, bcftools_view_seconds=peer, giab_seconds=ours, times_as_long=ours / peer)
    assert ours / peer <= 3.5


@pytest.mark.skipif(not shutil.which("rtg"), reason="RTG Tools is not installed")
@missed("it takes 1/10.7")
def test_it_takes_a_twelfth_of_the_cpu_time_of_vcfeval(benchmark, tenth, tmp_path):
    rtg = "RTG_JAVA_OPTS=-Dtalkback=false rtg"
    run(f"{rtg} format -o {tmp_path}/sdf {tenth}/reference.fa", cores=2)
    files = f"-b {tenth}/truth.vcf.gz -c {tenth}/query.vcf.gz -e {tenth}/confident.bed -t {tmp_path}/sdf"
    vcfeval = f"rm -rf {tmp_path}/peer; {rtg} vcfeval {files} -o {tmp_path}/peer --ref-overlap -m annotate -T 2"
    rounds = [(cpu_time(compare(tenth, tmp_path)), cpu_time(vcfeval)) for _ in range(3)]
    ours, peer = benchmark.pedantic(lambda: np.min(rounds, axis=0))
    report(benchmark, vcfeval_cpu_seconds=peer, giab_cpu_seconds=ours, times_as_fast=peer / ours)
    assert peer / ours >= 12  # the goal is 25


@pytest.mark.parametrize("stratified", [False, True])
def test_a_whole_genome_scales_linearly_in_under_2_gb(benchmark, tenth, genome, tmp_path, stratified):
    small, large = (
        compare(pair, tmp_path, strata_table(pair, tmp_path / pair.name) if stratified else "")
        for pair in (tenth, genome)
    )
    part, whole, (memory, _) = (
        run(small, cores=2),
        best_time(benchmark, large, cores=2, rounds=1),
        peak_gigabytes(large),
    )
    page = (tmp_path / "scores.html").stat().st_size / 1e6
    report(benchmark, tenth_seconds=part, genome_seconds=whole, gigabytes=memory, page_megabytes=page)
    assert page < 10
    assert whole / part <= 11
    assert memory < 2
