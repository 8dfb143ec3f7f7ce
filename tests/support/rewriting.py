"""Phased calls written anew at random, as other callers would: the records change, and the haplotypes do not."""

from dataclasses import dataclass

from tests.support.helpers import body, other_base

COMPLEMENTS = str.maketrans("ACGT", "TGCA")


@dataclass
class Locus:
    """[start, end) of the reference, which begins with a base that no edit touches, and its edits by haplotype."""

    start: int
    end: int
    edits: tuple[list, list]

    def spelt(self, reference, haplotype):
        text, done = "", self.start
        for start, end, bases in self.edits[haplotype]:
            text, done = text + reference[done:start] + bases, end
        return text + reference[done : self.end]


def trimmed(start, ref, alt):
    while ref and alt and ref[-1] == alt[-1] and (len(ref), len(alt)).count(1) == 0:
        ref, alt = ref[:-1], alt[:-1]
    while ref and alt and ref[0] == alt[0]:
        start, ref, alt = start + 1, ref[1:], alt[1:]
    return start, start + len(ref), alt


def edits_of(path, start=0, end=1 << 40):
    """By haplotype, of the passing records with a whole genotype. An edit that overlaps the one before is left out."""
    found = [], []
    for _, position, _, ref, alts, _, filters, _, _, sample in body(path):
        genotype = sample.split(":")[0].replace("/", "|").split("|")
        if start < int(position) < end and filters in (".", "PASS") and "." not in genotype:
            for own, number in zip(found, genotype, strict=True):
                alt = [ref, *alts.split(",")][int(number)].upper()
                edit = trimmed(int(position) - 1, ref.upper(), alt)
                if alt not in (ref.upper(), "*") and (not own or edit[0] >= own[-1][1]):
                    own.append(edit)
    return found


def loci_of(edits, gap):
    loci = []
    for edit, haplotype in sorted((edit, number) for number, own in enumerate(edits) for edit in own):
        if not loci or edit[0] - 1 >= loci[-1].end + gap():
            loci.append(Locus(edit[0] - 1, edit[1], ([], [])))
        loci[-1].end = max(loci[-1].end, edit[1])
        loci[-1].edits[haplotype].append(edit)
    return loci


def realigned(locus, reference, haplotype, rng):
    """Another alignment: the whole change of length at one place, and substitutions elsewhere."""
    ref, alt = reference[locus.start + 1 : locus.end], locus.spelt(reference, haplotype)[1:]
    at, growth = rng.randint(0, min(len(ref), len(alt))), len(alt) - len(ref)
    removed, inserted = max(-growth, 0), max(growth, 0)
    columns = [
        *zip(range(at), alt, strict=False),
        *zip(range(at + removed, len(ref)), alt[at + inserted :], strict=True),
    ]
    edits = [(column, column + 1, base) for column, base in columns if ref[column] != base]
    edits += [(at, at + removed, alt[at : at + inserted])] * bool(growth)
    return [(locus.start + 1 + start, locus.start + 1 + end, bases) for start, end, bases in sorted(edits)]


def in_pieces(edit, rng):
    start, end, bases = edit
    if not bases and end - start > 1:
        cut = rng.randrange(start + 1, end)
        return [(start, cut, ""), (cut, end, "")]
    return [edit]


def record_rows(edits, reference, separator, symbolic=False):
    rows = []
    for start, end, bases in sorted({*edits[0], *edits[1]}):
        genotype = separator.join(str(int((start, end, bases) in own)) for own in edits)
        genotype = "0/1" if genotype == "1/0" else genotype
        anchor, removed = reference[start - 1], reference[start:end]
        if symbolic and len(removed) >= 20 and bases in ("", removed.translate(COMPLEMENTS)[::-1]):
            rows.append(f"{start} N <{'INV' if bases else 'DEL'}> {genotype} info=END={end}")
        elif len(bases) == len(removed):
            rows.append(f"{start + 1} {removed} {bases} {genotype}")
        else:
            rows.append(f"{start} {anchor}{removed} {anchor}{bases} {genotype}")
    return rows


def joined_rows(locus, reference, separator):
    ref, pair = reference[locus.start : locus.end], [locus.spelt(reference, number) for number in range(2)]
    alleles = list(dict.fromkeys([ref, *pair]))
    numbers = [str(alleles.index(one)) for one in pair]
    genotype = separator.join(sorted(numbers) if separator == "/" else numbers)
    return [f"{locus.start + 1} {ref} {','.join(alleles[1:])} {genotype}"] * (len(alleles) > 1)


def rewritten(loci, reference, rng, contig):
    """Each locus joined into one record, realigned, split or made symbolic; and phased or not."""
    rows = []
    for locus in loci:
        way, separator = rng.choice(["joined", "realigned", "split", "symbolic"]), rng.choice("|/")
        edits = locus.edits
        if way == "realigned":
            edits = [realigned(locus, reference, number, rng) for number in range(2)]
        elif way == "split":
            edits = [[piece for edit in own for piece in in_pieces(edit, rng)] for own in edits]
        rows += (
            joined_rows(locus, reference, separator)
            if way == "joined"
            else record_rows(edits, reference, separator, way == "symbolic")
        )
    return [f"{row} chrom={contig}" for row in rows]


def spoil(locus, reference):
    """Changes the base before its first edit, on one haplotype. The locus grows to keep a base before that."""
    locus.edits[0].insert(0, (locus.start, locus.start + 1, other_base(reference[locus.start])))
    locus.start -= 1
