"""Why a site or a base is left out of the benchmark. The names appear as FILTER values and in `uncertain.bed`."""

from enum import IntEnum


class Reason(IntEnum):
    """Where several apply to a base, the first is given."""

    PASS = 0
    Excluded = 1
    NotCallable = 2
    Duplication = 3
    Deletion = 4
    Breakpoint = 5
    UnspannedRepeat = 6
    UnknownSequence = 7
    ConflictingGenotypes = 8
    WeakEvidence = 9
    AllFiltered = 10
    SystematicError = 11
    AlignmentBias = 12
    MappingBias = 13
    AlleleBalance = 14
    QuestionableIndel = 15
    OverlappingCall = 16
    MendelianViolation = 17
    NearUncertain = 18
    Curated = 19


LAST_OF_A_REGION = Reason.UnknownSequence  # those after it begin as one site's
VETOES = (Reason.SystematicError, Reason.AlignmentBias, Reason.MappingBias, Reason.AlleleBalance)  # in BIASES' order

DESCRIPTIONS = {
    Reason.Excluded: "In a BED that was given to --exclude; or a part of Y that is absent or pseudoautosomal",
    Reason.NotCallable: "Too few datasets have enough well-mapped reads, or the reference is N",
    Reason.Duplication: "An extra copy, by depth, split reads or pairs",
    Reason.Deletion: "A large deletion, by long gaps, split reads, pairs, or low depth with no heterozygotes",
    Reason.Breakpoint: "Clips, split reads, odd pairs or a stated structural variant that no accepted allele explains",
    Reason.UnspannedRepeat: "A tandem repeat that too few reads of any dataset cross",
    Reason.UnknownSequence: "Many reads fit none of the sequences that were found for the locus",
    Reason.ConflictingGenotypes: "Datasets disagree, and none is known to be the wrong one",
    Reason.WeakEvidence: "The datasets are not sure enough of the genotype",
    Reason.AllFiltered: "Each call set that has it is filtered here",
    Reason.SystematicError: "The agreeing datasets show strand bias or unusual base qualities",
    Reason.AlignmentBias: "The agreeing datasets show the site in unusual places along their reads",
    Reason.MappingBias: "The agreeing datasets show unusual depth or mapping quality",
    Reason.AlleleBalance: "The alleles' shares of the reads are unusual, as at a mosaic variant",
    Reason.QuestionableIndel: "A long allele is outvoted, or other datasets have another indel nearby",
    Reason.OverlappingCall: "Close variants have no supporter in common, or do not fit on two haplotypes",
    Reason.MendelianViolation: "It cannot have come from the parents, and the child's datasets are not sure enough",
    Reason.Curated: "A decision in the table of --curation took it out",
    Reason.NearUncertain: "A variant or repeat, with its close neighbours, reaches into bases that are left out",
}
# Only folders of format version 1 have these.
FORMER_DESCRIPTIONS = {
    "Unreliable": "A repeat whose length no dataset here reads reliably",
    "RepeatLength": "Many reads give a repeat a length that its genotypes do not",
    "MixedHaplotypes": "One allele is on both haplotypes, as at a mosaic variant",
}
