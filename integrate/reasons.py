"""Why a site or a base is left out of the benchmark. The names appear as FILTER values and in `uncertain.bed`."""

from enum import IntEnum


class Reason(IntEnum):
    """Where several apply to a base, the first is given."""

    PASS = 0
    NotCallable = 1
    ConflictingGenotypes = 2
    WeakEvidence = 3
    SystematicError = 4
    AlignmentBias = 5
    MappingBias = 6
    AlleleBalance = 7
    NearUncertain = 8


VETOES = (Reason.SystematicError, Reason.AlignmentBias, Reason.MappingBias, Reason.AlleleBalance)  # in BIASES' order

DESCRIPTIONS = {
    Reason.NotCallable: "Too few datasets have enough well-mapped reads, or the reference is N",
    Reason.ConflictingGenotypes: "Datasets disagree, and no bias explains it",
    Reason.WeakEvidence: "Too few datasets are confident, or their summed likelihoods favour no genotype enough",
    Reason.SystematicError: "The agreeing datasets show strand bias or unusual base qualities",
    Reason.AlignmentBias: "The agreeing datasets show the site in unusual places along their reads",
    Reason.MappingBias: "The agreeing datasets show unusual depth or mapping quality",
    Reason.AlleleBalance: "The agreeing datasets show an unusual share of each allele",
    Reason.NearUncertain: "A variant, with its repeat and close neighbours, reaches into bases that are left out",
}
