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
    ConflictingGenotypes = 7
    WeakEvidence = 8
    AllFiltered = 9
    SystematicError = 10
    AlignmentBias = 11
    MappingBias = 12
    AlleleBalance = 13
    QuestionableIndel = 14
    OverlappingCall = 15
    NearUncertain = 16


VETOES = (Reason.SystematicError, Reason.AlignmentBias, Reason.MappingBias, Reason.AlleleBalance)  # in BIASES' order

DESCRIPTIONS = {
    Reason.Excluded: "In a BED that was given to --exclude",
    Reason.NotCallable: "Too few datasets have enough well-mapped reads, or the reference is N",
    Reason.Duplication: "High depth, or a run of skewed heterozygotes: a copy that the reference lacks",
    Reason.Deletion: "Low depth with no heterozygotes, or reads with a long gap: a large deletion",
    Reason.Breakpoint: "Many reads are clipped at one place, and no accepted indel explains it",
    Reason.UnspannedRepeat: "A tandem repeat that too few reads of any dataset cross",
    Reason.ConflictingGenotypes: "Datasets disagree, and no bias explains it",
    Reason.WeakEvidence: "Too few datasets or platforms are confident, or their summed likelihoods are too close",
    Reason.AllFiltered: "The call sets agree, but each is filtered here",
    Reason.SystematicError: "The agreeing datasets show strand bias or unusual base qualities",
    Reason.AlignmentBias: "The agreeing datasets show the site in unusual places along their reads",
    Reason.MappingBias: "The agreeing datasets show unusual depth or mapping quality",
    Reason.AlleleBalance: "The agreeing datasets show an unusual share of each allele",
    Reason.QuestionableIndel: "A long allele is outvoted, or other datasets have another indel nearby",
    Reason.OverlappingCall: "Close variants have no supporter in common, or do not fit on two haplotypes",
    Reason.NearUncertain: "A variant or repeat, with its close neighbours, reaches into bases that are left out",
}
