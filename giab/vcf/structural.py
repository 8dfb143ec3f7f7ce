"""The long and the symbolic alleles of VCF records, in one form however their callers wrote them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table, expand_ranges, group_sums, marked
from giab.columns.strings import Strings, join_rows
from giab.genome.reference import canonical, reverse_complement
from giab.genome.variants import Edits, is_placeholder, is_sequence, is_star, trim
from giab.vcf.lines import VcfLines, split_genotypes


class Kind(IntEnum):
    DEL = 0
    INS = 1
    DUP = 2
    INV = 3
    CNV = 4
    BND = 5
    OTHER = 6


UNKNOWN = -1
# Which side of a breakend's position stays joined.
LEFT, RIGHT = 0, 1
_KINDS = {kind.name: kind for kind in Kind} | {"TRA": Kind.BND, "CTX": Kind.BND, "TDUP": Kind.DUP}
_TANDEM_REPEAT = re.compile(r"<(CNV:TR|STR\d+)>")
_BREAKEND = re.compile(
    r"(?P<before>[A-Za-z.]*)(?P<bracket>[\[\]])(?P<contig>.+):(?P<position>\d{1,15})[\[\]][A-Za-z.]*"
)
_SIDES_BY_DELLY = {"3to5": (LEFT, RIGHT), "5to3": (RIGHT, LEFT), "3to3": (LEFT, LEFT), "5to5": (RIGHT, RIGHT)}
_MARKS = np.isin(np.arange(256), list(b"<[].")).astype(np.uint8)
_LARGEST = 1 << 31  # of any stated length or position
_LEAST_HETEROZYGOUS = 0.25  # of the reads: halfway from no copy to one of two
_LONGEST_SPELT_REPEAT = 1 << 20


@dataclass(frozen=True, eq=False)
class Breakends(Table):
    """Each joins a side of one base to a side of another. What a record does not say is UNKNOWN."""

    position: Ints
    side: Ints
    mate_contig: Strings  # its canonical name; empty for a single breakend
    mate_position: Ints
    mate_side: Ints


@dataclass(frozen=True, eq=False)
class StructuralAlleles(Table):
    """A row for each ALT. Positions are 0-based."""

    row: Ints  # among the lines
    number: Ints  # as in a genotype
    kind: Ints
    size: Ints  # 0 for a breakend; UNKNOWN where the record does not tell
    # The bases that it concerns. Of a symbolic allele, `edits.bases` are there only if the record spells them.
    edits: Edits
    is_symbolic: Bools
    is_in_repeat: Bools  # it only says by how much the repeat that `edits` spans has grown or shrunk
    deleted: Strings  # of a deletion whose record spells it
    by_depth: Bools  # a change of copy number, whose ends are rough
    gain: Ints  # 1 if it adds copies, -1 if it removes them, or else 0
    breakend: Breakends
    uncertainty: Ints  # of its ends, by CIPOS and CIEND

    @property
    def start(self) -> Ints:
        return self.edits.start

    @property
    def end(self) -> Ints:
        return self.edits.end


def may_be_structural(lines: VcfLines, shortest: int) -> Bools:
    """A quick test that passes over the small variants and a gVCF's blocks."""
    alt, lengths = lines.alt, lines.alt.lengths
    maybe: Bools = np.maximum(lengths, lines.ref.lengths) >= shortest
    rows = np.flatnonzero((lengths > 1) & ~maybe)
    rows = rows[alt[rows].classify(_MARKS) > 0]
    if len(rows):
        alleles, offsets = alt[rows].split(b",")
        is_marked = (alleles.classify(_MARKS) > 0) & ~is_placeholder(alleles)
        maybe[rows] = np.logical_or.reduceat(is_marked, offsets[:-1])
    return maybe


def with_symbols_for_words(lines: VcfLines) -> VcfLines:
    """Some callers write REF `N` and a word such as `SV` or `DEL` for ALT, and leave the type to SVTYPE."""
    rows = np.flatnonzero(lines.ref.first_bytes() == ord("N"))
    if not len(rows):
        return lines
    own = lines[rows]
    kind = own.info_field("SVTYPE")
    is_word = (own.ref.lengths == 1) & (kind.lengths > 0) & (own.alt.equals(b"SV") | own.alt.equals(kind))
    if not is_word.any():
        return lines
    source = np.arange(len(lines))
    source[rows[is_word]] = len(lines) + np.arange(is_word.sum())
    return replace(lines, alt=Strings.concat([lines.alt, join_rows(b"<", kind[is_word], b">")])[source])


def _whole(values: Floats) -> Ints:
    """Without its sign; UNKNOWN for what is no number."""
    return np.where(np.abs(values) < _LARGEST, np.abs(values), UNKNOWN).round().astype(np.int64)


def _kind_named(name: str) -> Kind:
    """
    >>> [_kind_named(name).name for name in ("<INS:ME:ALU>", "DUP:TANDEM", "<CN0>", "A]2:5]", ".A", "INS+INV")]
    ['INS', 'DUP', 'CNV', 'BND', 'BND', 'OTHER']
    """
    if "[" in name or "]" in name or (not name.startswith("<") and "." in name):
        return Kind.BND
    word = name.strip("<>").partition(":")[0].upper()
    return Kind.CNV if re.fullmatch(r"CN\d+", word) else _KINDS.get(word, Kind.OTHER)


def _kinds_named(names: Strings) -> Ints:
    distinct, codes = names.factorize()
    return np.array([_kind_named(name) for name in distinct], np.int64)[codes]


def _breakend(alt: str, contig: str, mate_position: int, connection: str) -> tuple[int, str, int, int]:
    """Its side; and its mate's contig, position and side. The last three arguments are for `<TRA>` and `<BND>`."""
    if match := _BREAKEND.fullmatch(alt):
        side, mate_side = LEFT if match["before"] else RIGHT, LEFT if match["bracket"] == "]" else RIGHT
        return side, canonical(match["contig"]), int(match["position"]) - 1, mate_side
    if not alt.startswith("<"):
        return RIGHT if alt.startswith(".") else LEFT, "", UNKNOWN, UNKNOWN
    side, mate_side = _SIDES_BY_DELLY.get(connection, (UNKNOWN, UNKNOWN))
    return side, canonical(contig), mate_position, mate_side


def _no_breakends(count: int) -> Breakends:
    unknown = np.full(count, UNKNOWN)
    return Breakends(unknown, unknown, Strings.repeated(b"", count), unknown, unknown)


def _breakends(lines: VcfLines, alts: Strings, is_breakend: Bools) -> Breakends:
    own = lines[is_breakend]
    mate = np.where((second := own.info_field("POS2").naturals()) < 0, own.info_field("END").naturals(), second) - 1
    stated = alts[is_breakend].tolist(), own.info_field("CHR2").tolist(), mate.tolist(), own.info_field("CT").tolist()
    found = [*map(_breakend, *stated), (UNKNOWN, "", UNKNOWN, UNKNOWN)]
    side, contig, position, mate_side = zip(*found, strict=True)
    source = np.where(is_breakend, np.cumsum(is_breakend) - 1, len(own))
    columns = np.array([side, position, mate_side], np.int64)[:, source]
    return Breakends(lines.stated_positions - 1, columns[0], Strings.of(contig)[source], columns[1], columns[2])


def _spelt(lines: VcfLines, row: Ints, number: Ints, alts: Strings) -> StructuralAlleles:
    """Those that are written as bases. `lines` has a row for each."""
    position, ref = lines.stated_positions - 1, lines.ref.upper()
    edits = trim(position, ref, alts.upper())[0]
    removed = Strings(ref.data, ref.starts + edits.start - position, ref.starts + edits.end - position)
    growth, stated = edits.growth, _kinds_named(lines.info_field("SVTYPE"))
    is_inversion = (stated == Kind.INV) & (2 * np.abs(growth) < edits.size)
    for one in np.flatnonzero((growth == 0) & ~is_inversion).tolist():
        before, after = (bases[one : one + 1].packed_data() for bases in (removed, edits.bases))
        is_inversion[one] = np.array_equal(reverse_complement(before), after)
    kind = np.select([is_inversion, growth < 0, stated == Kind.DUP], [Kind.INV, Kind.DEL, Kind.DUP], Kind.INS)
    # With REF `N`, callers differ in whether ALT begins with that base. SVLEN tells.
    stated_size = _whole(lines.numbers("INFO.SVLEN", number))
    size = np.where(np.abs(np.abs(growth) - stated_size) <= 1, stated_size, np.abs(growth))
    nowhere = np.zeros(len(row), bool)
    return StructuralAlleles(
        row=row,
        number=number,
        kind=kind,
        size=np.where(is_inversion, edits.size, size),
        edits=edits,
        is_symbolic=nowhere,
        is_in_repeat=nowhere,
        deleted=removed.only(kind == Kind.DEL),
        by_depth=nowhere,
        gain=(kind == Kind.DUP) * 1 - (kind == Kind.DEL),
        breakend=_no_breakends(len(row)),
        uncertainty=np.zeros(len(row), np.int64),
    )


def _copy_number_gains(lines: VcfLines, alts: Strings, number: Ints) -> Ints:
    """`<CN0>` and INFO/CN count the copies on one haplotype, and FORMAT/CN those on two."""
    named = Strings.spans(alts.data, alts.starts + len("<CN"), alts.ends - len(">")).floats()
    of_allele = np.where(np.isnan(named), lines.numbers("INFO.CN", number), named)
    change = np.where(np.isnan(of_sample := lines.numbers("FORMAT.CN")), of_allele - 1, of_sample - 2)
    gains: Ints = np.sign(np.nan_to_num(change)).astype(np.int64)
    return gains


def _repeat_alleles(lines: VcfLines, alts: Strings, number: Ints, span: Ints) -> tuple[Ints, Strings]:
    """The growth of `<CNV:TR>`, whose CN is its length over the reference's; and of `<STR20>`, with its bases."""
    copies = Strings.spans(alts.data, alts.starts + len("<STR"), alts.ends - len(">")).naturals()
    units = lines.info_field("RU").only(copies >= 0).upper()
    copies = np.where(copies * units.lengths <= _LONGEST_SPELT_REPEAT, copies, UNKNOWN)
    bases = Strings.of(unit * count for unit, count in zip(units.tolist(), copies.tolist(), strict=True))
    by_ratio = np.nan_to_num((lines.numbers("INFO.CN", number) - 1) * span, posinf=0, neginf=0).clip(-span, _LARGEST)
    return np.where((copies >= 0) & (units.lengths > 0), bases.lengths - span, by_ratio.round().astype(np.int64)), bases


def _uncertainty(lines: VcfLines) -> Ints:
    widest = np.zeros(len(lines), np.int64)
    for key in ("CIPOS", "CIEND"):
        values, offsets = lines.info_field(key).split(b",")
        np.maximum.at(widest, np.repeat(np.arange(len(lines)), np.diff(offsets)), _whole(values.floats()))
    return widest


def _symbolic(lines: VcfLines, row: Ints, number: Ints, alts: Strings) -> StructuralAlleles:
    """Breakends too. `lines` has a row for each."""
    kind, start = _kinds_named(alts), lines.stated_positions
    stated_size, stated_end = _whole(lines.numbers("INFO.SVLEN", number)), lines.info_field("END").naturals()
    # Of several ALTs, END is only the furthest.
    goes_by_end = (stated_end > start) & (lines.alt.equals(alts) | (stated_size < 0))
    span = np.where(goes_by_end, np.minimum(stated_end, _LARGEST) - start, np.maximum(stated_size, 0))
    span[(kind == Kind.BND) | (kind == Kind.INS)] = 0
    size = np.select([kind == Kind.BND, stated_size > 0, span > 0], [0, stated_size, span], UNKNOWN)

    names, codes = alts.factorize()
    is_repeat = np.array([bool(_TANDEM_REPEAT.fullmatch(name)) for name in names], bool)[codes]
    growth, bases = _repeat_alleles(lines, alts.only(is_repeat), number, span)
    kind[is_repeat], size[is_repeat] = np.where(growth < 0, Kind.DEL, Kind.INS)[is_repeat], np.abs(growth[is_repeat])

    gain = np.where(
        kind == Kind.CNV, _copy_number_gains(lines, alts, number), (kind == Kind.DUP) * 1 - (kind == Kind.DEL)
    )
    claims_depth = lines.info_field("SVTYPE").equals(b"CNV") | lines.info_field("SVCLAIM").equals(b"D")
    return StructuralAlleles(
        row=row,
        number=number,
        kind=kind,
        size=size,
        edits=Edits(start, start + span, bases),
        is_symbolic=np.ones(len(row), bool),
        is_in_repeat=is_repeat & (bases.lengths - span != growth),
        deleted=Strings.repeated(b"", len(row)),
        by_depth=(kind == Kind.CNV) | (claims_depth & (gain != 0) & ~is_repeat),
        gain=gain,
        breakend=_breakends(lines, alts, kind == Kind.BND),
        uncertainty=_uncertainty(lines),
    )


def structural_alleles(lines: VcfLines, candidates: Ints, shortest: int) -> StructuralAlleles:
    """Every symbolic ALT, and those that change the length by at least `shortest` bases or invert as many.

    `candidates` are the lines that `may_be_structural`.
    """
    alts, offsets = lines.alt[candidates].split(b",")
    row, number = expand_ranges(np.ones(len(candidates), np.int64), np.diff(offsets) + 1)
    row, is_spelt = candidates[row], is_sequence(alts)
    spelt = _spelt(lines[row[is_spelt]], row[is_spelt], number[is_spelt], alts[is_spelt])
    spelt = spelt[spelt.size >= shortest]
    if is_spelt.all():
        return spelt
    own = np.flatnonzero(~is_spelt)
    own = own[~(is_star(alts[own]) | is_placeholder(alts[own]) | alts[own].equals(b"."))]
    both = StructuralAlleles.concat([spelt, _symbolic(lines[row[own]], row[own], number[own], alts[own])])
    return both[np.lexsort((both.number, both.row))]


@dataclass(frozen=True, eq=False)
class Dosages(Table):
    """What a sample's genotype, of any ploidy, says of one ALT."""

    copies: Ints  # of two: a haploid call has both, and a polyploid one has one unless it has all
    is_whole: Bools  # no allele is missing
    is_missing: Bools  # every allele is, or there is no GT; or it is 0/0 for want of one that says subclonal
    is_second: Bools  # the ALT is on the second haplotype

    @classmethod
    def of(cls, lines: VcfLines, number: Ints) -> Dosages:
        alleles, offsets = split_genotypes(lines.format_field("GT"))
        row = np.repeat(np.arange(len(lines)), np.diff(offsets))
        called = alleles.naturals()
        ploidy, known, own = (
            group_sums(row, one, len(lines)) for one in (alleles.lengths > 0, called >= 0, called == number[row])
        )
        copies = np.where(own == ploidy, 2, 1) * (own > 0)
        fraction = lines.numbers("FORMAT.VAF", number)
        is_subclonal = (fraction > 0) & (fraction < _LEAST_HETEROZYGOUS) & (own == 0) & lines.call_passed()
        known[is_subclonal] = 0
        is_last = marked(offsets[1:] - 1, len(alleles))
        return cls(copies, (known == ploidy) & (known > 0), known == 0, (called == number[row])[is_last])
