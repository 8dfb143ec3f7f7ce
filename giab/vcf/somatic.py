"""What somatic callers write: which sample is the tumour, and the share of its reads that each allele has."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from giab.columns.arrays import Floats, Ints, ratio
from giab.columns.strings import Strings
from giab.vcf.header import Header
from giab.vcf.lines import RecordError, VcfLines, split_genotypes
from giab.vcf.source import VcfSource

Source = Callable[[VcfLines, Ints], Floats]  # of the records, and the number of one ALT of each
_TUMOUR, _NORMAL = re.compile("tumou?r", re.IGNORECASE), re.compile("normal", re.IGNORECASE)
_SOMATIC_HEADER = re.compile(r"##(tumor_sample=|INFO=<ID=SOMATIC,|source=(ClairS|Mutect)|FILTER=<ID=GERMLINE,)")
_RECORDS_LOOKED_AT = 1 << 20  # bytes of them
_TUMOUR_TO_NORMAL = 2  # the least ratio of their mean fractions; it is 2.9 or more in nine real files


def _stated(field: str) -> Source:
    return lambda lines, alt: lines.numbers(field, alt, "A")


def _percentage(lines: VcfLines, alt: Ints) -> Floats:
    """VarScan's, such as 11.5%."""
    parts, offsets = lines.format_field("FREQ").split(b"%")
    return np.where(np.diff(offsets) > 1, parts[offsets[:-1]].floats() / 100, np.nan)


def _allele_counts(lines: VcfLines, key: str, alt: Ints) -> tuple[Floats, Floats]:
    """Of that ALT and of all alleles; none unless the field has a count for each."""
    text, offsets = lines.format_field(key).split(b",")
    counts = text.naturals().clip(0)
    is_whole = np.diff(offsets) == np.diff(lines.alt.split(b",")[1]) + 1
    return counts.take(offsets[:-1] + alt, mode="clip") * is_whole, np.add.reduceat(counts, offsets[:-1]) * is_whole


def _strelka_snv(lines: VcfLines, alt: Ints) -> Floats:
    """As its manual advises: of the first tier, the ALT over the ALT and the REF."""
    counts = np.column_stack([lines.natural_lists(f"{base}U", 1)[:, 0] for base in "ACGT"]).clip(0)
    alts, offsets = lines.alt.split(b",")

    def count_of(allele: Strings) -> Ints:
        return np.asarray((counts * np.column_stack([allele.equals(base.encode()) for base in "ACGT"])).sum(axis=1))

    own = count_of(alts[offsets[:-1] + alt - 1])
    return ratio(own, own + count_of(lines.ref))


def _strelka_indel(lines: VcfLines, alt: Ints) -> Floats:
    own, others = (lines.natural_lists(key, 1)[:, 0].clip(0) for key in ("TIR", "TAR"))
    return ratio(own, own + others)


def _manta(lines: VcfLines, alt: Ints) -> Floats:
    return ratio(*np.add(_allele_counts(lines, "PR", alt), _allele_counts(lines, "SR", alt)))


def _info_af(lines: VcfLines, alt: Ints) -> Floats:
    """Beside AC or AN, it is a share of the genotypes' alleles and not of the reads."""
    counts_alleles = (lines.info_field("AC").lengths > 0) | (lines.info_field("AN").lengths > 0)
    return np.where(counts_alleles, np.nan, lines.numbers("INFO.AF", alt, "A"))


# A record's fraction is from the first of these that it has.
_OF_A_SAMPLE: dict[str, Source] = {
    **{f"FORMAT/{key}": _stated(f"FORMAT.{key}") for key in ("AF", "VAF", "FA", "VF")},
    "FORMAT/FREQ": _percentage,
    "FORMAT/AD": lambda lines, alt: ratio(*_allele_counts(lines, "AD", alt)),
    "Strelka's AU, CU, GU and TU": _strelka_snv,
    "Strelka's TAR and TIR": _strelka_indel,
    "Manta's PR and SR": _manta,
}
_OF_A_SITE = {f"INFO/{key}": _stated(f"INFO.{key}") for key in ("VAF", "TVAF", "T_ALT_RATE")} | {"INFO/AF": _info_af}


def allele_fractions(lines: VcfLines, alt: Ints, field: str | None = None) -> tuple[Floats, list[str]]:
    """NaN where it is not known; and the names of the sources that were used. `field` is the only one to look at."""
    sources = _OF_A_SAMPLE | _OF_A_SITE
    if field is not None:
        name = field.replace(".", "/", 1)
        sources = {name: _stated(field) if name == "INFO/AF" else sources.get(name, _stated(field))}
    fractions, used = np.full(len(lines), np.nan), []
    for name, source in sources.items():
        if not len(rows := np.flatnonzero(np.isnan(fractions))):
            break
        found = source(lines[rows], alt[rows])
        lines[rows].refuse(
            (found < 0) | (found > 1),
            lambda _, name=name: (  # type: ignore[misc]
                f"{name} is not a fraction from 0 to 1; name another field with --af-truth or --af-query"
            ),
        )
        fractions[rows] = found
        used += [name] * bool((found >= 0).any())
    return fractions, used


def depths(lines: VcfLines) -> Floats:
    """FORMAT/DP; or else the sum of AD, or of Manta's counts; or else INFO/DP."""
    first = np.ones(len(lines), np.int64)
    by_allele, pairs, split = (_allele_counts(lines, key, first)[1] for key in ("AD", "PR", "SR"))
    stated = lines.numbers("FORMAT.DP")
    choices = [stated, by_allele, pairs + split]
    return np.select([stated >= 0, by_allele > 0, pairs + split > 0], choices, lines.numbers("INFO.DP"))


def looks_somatic(header: Header) -> bool:
    return any(map(_SOMATIC_HEADER.match, header.meta)) or any(map(_TUMOUR.search, header.samples))


def tumour_column(source: VcfSource) -> tuple[int, str] | None:
    """Of several samples, with how it is known."""
    header, samples = source.header, source.header.samples

    def named_by(key: str) -> list[bool]:
        return [f"##{key}_sample={sample}" in header.meta for sample in samples]

    signs = {
        "the header says": (named_by("tumor"), named_by("normal")),
        "the samples' names say": ([bool(word.search(name)) for name in samples] for word in (_TUMOUR, _NORMAL)),
    }
    for reason, (is_tumour, is_normal) in signs.items():
        if len(found := np.flatnonzero(is_tumour if any(is_tumour) else np.logical_not(is_normal))) == 1:
            return int(found[0]), reason
        if any(is_tumour):
            return None
    shares = _mean_shares(source)
    second, first = np.argsort(shares)[-2:]
    return (
        (int(first), "it has the highest allele fractions")
        if shares[first] > _TUMOUR_TO_NORMAL * shares[second]
        else None
    )


def _mean_shares(source: VcfSource) -> Floats:
    """By sample, over the first records: the first ALT's fraction, or else its copies. PASS records go first."""
    header_bytes = sum(map(len, source.header.meta))
    count, first = len(source.header.samples), source.chunks[0]
    try:
        text = replace(first, size=min(first.size, header_bytes + _RECORDS_LOOKED_AT)).read()
        lines = VcfLines.split(text, source.header, 0)[0]
        cells = (lines[lines.passed()] if lines.passed().any() else lines).by_sample()
        cells = replace(cells, info=cells.info.only(np.zeros(len(cells), bool)))
        fractions = allele_fractions(cells, np.ones(len(cells), np.int64))[0]
    except RecordError:  # which is reported, with its line, when the file is read
        return np.zeros(count)
    if not len(cells):
        return np.zeros(count)
    alleles, offsets = split_genotypes(cells.format_field("GT"))
    copies = np.add.reduceat(alleles.naturals() > 0, offsets[:-1], dtype=np.int64) / np.diff(offsets)
    return np.asarray(np.where(np.isnan(fractions), copies, fractions).reshape(-1, count).mean(axis=0))
