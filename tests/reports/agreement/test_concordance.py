"""Two call sets, neither a truth."""

import random
import re
from pathlib import Path

import pandas as pd
import pytest

from integrate import normalize
from reports import concordance
from tests.support.comparing import REFERENCE, deletion, insertion, snp, write_bed
from tests.support.helpers import SERIAL, other_base, random_bases, reads_over, write_fasta, write_sam, write_vcf

pytestmark = pytest.mark.usefixtures("here")


def agreed(a, b, reference=REFERENCE, **options):
    files = write_vcf("a.vcf", a), write_vcf("b.vcf", b), write_fasta("ref.fa", reference)
    return concordance(*files, "out", execution=SERIAL, **options)


def listed(result):
    return pd.read_csv(result.discordant, sep="\t", keep_default_na=False)


def exchanged(table):
    other = str.maketrans("AB", "BA")
    return table.rename(columns=lambda name: name.translate(other)).sort_index(axis=1)


def crowded(seed):
    """Records that overlap and conflict, so that the matcher has ties to settle."""
    generator = random.Random(seed)
    kinds = snp, lambda at, gt: deletion(at, generator.randint(1, 4), gt), lambda at, gt: insertion(at, "A", gt)
    return [generator.choice(kinds)(generator.randrange(90, 400), generator.choice(["0/1", "1/1"])) for _ in range(90)]


def test_each_kind_of_difference_is_counted_and_listed(giab):
    a = [snp(200), snp(300), snp(400, "1/1"), deletion(101, 1), snp(600, "0/1", "filter=weak"), deletion(700, 60)]
    b = [snp(200), snp(400), deletion(108, 1), snp(500), snp(600)]
    result = agreed(a, b, strata={"s": write_bed("s.bed", [(350, 550)])})
    assert result.counts.loc[("*", "SNP")].tolist() == [1, 1, 1, 1, 1, 2, pytest.approx(2 / 7)]
    assert result.counts.loc[("s", "SNP")].tolist() == [0, 0, 1, 1, 0, 1, 0]
    assert result.counts.loc[[("*", "INDEL"), ("*", "SV")], ["shared_A", "only_A"]].values.tolist() == [[1, 1], [0, 1]]
    rows = listed(result).query("type == 'SNP'")
    assert rows["difference"].tolist() == ["only_A", "genotype", "only_B", "only_B"]
    assert rows.iloc[1][["genotype_A", "genotype_B"]].tolist() == [
        "{1}/{1}".format(*snp(400).split()[1:]),
        "/".join(snp(400).split()[1:3]),
    ]
    assert agreed(a, b, all_records=True).counts.loc[("*", "SNP"), "shared_A"] == 2

    run = giab("concordance", "a.vcf", "b.vcf", "-r", "ref.fa", "-o", "out")
    page = re.sub(r"<script>.*?</script>|<code>.*?</code>", "", Path("out.html").read_text(), flags=re.DOTALL)
    assert not re.search(r"missed|false|truth", run.out + run.err + page + result.discordant.read_text(), re.IGNORECASE)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_symmetric_and_a_file_agrees_with_itself(seed):
    a, b = crowded(seed), crowded(seed)[:60] + crowded(seed + 10)[:30]
    one = agreed(a, b)
    counts, rows = one.counts, listed(one)
    other = agreed(b, a)
    assert exchanged(counts).equals(other.counts.sort_index(axis=1))
    assert exchanged(rows.drop(columns="difference")).equals(
        listed(other).drop(columns="difference").sort_index(axis=1)
    )
    assert agreed(a, a[::-1]).counts["concordance"].tolist() == [1, 1]


def test_a_real_file_agrees_with_its_rewritten_forms(data):
    folder = data / "assembly-chr21"
    calls, fasta = folder / "dip.vcf.gz", folder / "reference.fa.gz"
    for options in ({"split": True}, {"decompose": True}):
        normalize(calls, fasta, "rewritten.vcf", execution=SERIAL, **options)
        counts = concordance(calls, "rewritten.vcf", fasta, "out", execution=SERIAL).counts
        assert counts.loc["*"].loc[["SNP", "INDEL"], "concordance"].tolist() == [1, 1]


def test_the_reads_favour_a_side():
    bases, lines = random_bases(3000, 2), []
    carriers = {500: 20, 1000: 0, 1500: 40, 2000: 40, 2500: None}  # of 40 reads; the last has none
    for at, count in list(carriers.items())[:-1]:
        starts = [at - 25 - number % 50 for number in range(40)]
        lines += reads_over(bases, (at, 1, other_base(bases[at])), f"v{at}.", starts[:count])
        lines += reads_over(bases, None, f"r{at}.", starts[count:])
    calls = [f"{at + 1} {bases[at]} {other_base(bases[at])} 0/1" for at in carriers]
    result = agreed(calls, [calls[2].replace("0/1", "1/1")], bases, reads=write_sam("r.sam", len(bases), lines))
    assert listed(result)["reads_favour"].tolist() == ["A", "B", "B", "neither", "unsure"]
