import gzip

import pysam
import pytest

from giab import InputError
from giab.files import bgzf
from giab.genome.reference import Reference

FASTA = b">one first\nACGTac\ngtRN\n>two\nTTTT\n"


@pytest.mark.parametrize(
    "content",
    [
        FASTA,
        gzip.compress(FASTA, mtime=0),
        bgzf.compress(FASTA) + bgzf.END_MARKER,
        b"\xef\xbb\xbf" + FASTA.replace(b"\n", b"\r\n"),
        FASTA.decode().encode("utf-16"),
    ],
)
def test_any_fasta_is_read_without_writing_beside_it(tmp_path, tmp_path_factory, content):
    (tmp_path / "ref.fa").write_bytes(content)
    reference = Reference.open(tmp_path / "ref.fa", tmp_path_factory.mktemp("scratch"))
    assert reference.contigs.lengths == {"one": 10, "two": 4}
    assert reference.fetch("one", -5, 99).bases.tobytes() == b"ACGTACGTNN"
    assert [path.name for path in tmp_path.iterdir()] == ["ref.fa"]


def test_a_stale_index_is_not_trusted(tmp_path):
    (tmp_path / "ref.fa").write_bytes(b">old\nAAAA\n")
    pysam.faidx(str(tmp_path / "ref.fa"))
    (tmp_path / "ref.fa").write_bytes(FASTA)
    assert Reference.open(tmp_path / "ref.fa", tmp_path).fetch("two", 0, 4).bases.tobytes() == b"TTTT"


@pytest.mark.parametrize("content", [b"", b"not a FASTA\n", bgzf.compress(FASTA), gzip.compress(FASTA, mtime=0)[:-9]])
def test_what_is_not_a_whole_fasta_is_refused(tmp_path, content):
    (tmp_path / "ref.fa").write_bytes(content)
    with pytest.raises(InputError, match=r"ref\.fa"):
        Reference.open(tmp_path / "ref.fa", tmp_path)
