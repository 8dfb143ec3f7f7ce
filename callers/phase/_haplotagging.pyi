from giab.columns.arrays import Bools, Floats, Ints

class EditFits:
    def __init__(
        self, offsets: Ints, ref: Floats, alt: Floats, reverse: Bools, shares: Floats, weights: Floats
    ) -> None: ...
    def genotypes(self, first: Floats) -> Floats: ...
    def sweep(
        self,
        order: Ints,
        reads: Ints,
        read_odds: Floats,
        votes: Floats,
        het_chance: Floats,
        het_prior: float,
        most_odds: float,
    ) -> None: ...
