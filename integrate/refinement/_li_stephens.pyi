from giab.columns.arrays import Bytes, Floats

def resample(
    templates: Bytes, likelihoods: Floats, switch: Floats, error: float, lots: Floats
) -> tuple[Bytes, Floats]: ...
