"""Real callers' files, against the counts of truvari 5.4.0 `bench --passonly --dup-to-ins --pick ac`."""

import pytest

from giab import compare
from tests.support.helpers import SERIAL
from tests.support.structural import counts

pytestmark = pytest.mark.usefixtures("here")
CALLERS = ("sniffles2", "cutesv", "severus", "debreak", "dragen")
TRUVARI = {
    "sv-chr20": [(237, 32, 17), (193, 76, 12), (190, 79, 17), (238, 31, 15), (90, 179, 12)],
    "assembly-chr20": [(63, 3, 3), (47, 19, 5), (52, 14, 2), (62, 4, 3)],
    "assembly-mhc": [(36, 6, 3), (32, 10, 4), (31, 11, 2), (36, 6, 3)],
}


@pytest.mark.parametrize("name", TRUVARI)
def test_the_counts_are_truvaris_and_with_a_reference_no_worse(data, name):
    folder = data / name
    for caller, expected in zip(CALLERS, TRUVARI[name], strict=False):
        files = folder / "truth.vcf.gz", folder / "calls" / f"{caller}.vcf.gz"
        options = {"confident": folder / "truth.bed", "execution": SERIAL}
        assert counts(compare(*files, None, "out", **options)) == pytest.approx(
            expected, abs=max(2, 0.03 * sum(expected[:2]))
        )
        if (reference := folder / "reference.fa.gz").exists():
            _, missed, false = counts(compare(*files, reference, "out", **options))
            assert missed <= expected[1]
            assert false <= expected[2]


def test_a_tumours_breakends_and_events_match(data):
    files = (data / "sv-hg008" / f"{name}.vcf.gz" for name in ("truth", "severus"))
    assert counts(compare(*files, None, "out", use_filtered_truth=True, execution=SERIAL))[:2] == (160, 35)


@pytest.mark.parametrize("name", ["manta-somatic", "pbsv", "svim", "v5.0q-stvar", "vntr-cnv-tr"])
def test_a_file_has_no_error_against_itself(data, name):
    path = data / "other-callers" / f"{name}.vcf.gz"
    found, missed, false = counts(
        compare(path, path, None, "out", use_filtered_truth=True, execution=SERIAL), filter="ALL"
    )
    assert (missed, false) == (0, 0)
    assert found > 100
