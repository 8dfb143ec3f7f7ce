from giab.columns.arrays import Bools, Ints
from giab.columns.strings import Strings

def align(
    references: Strings,
    queries: Strings,
    mismatch: int,
    opening: int,
    per_deleted: int,
    per_inserted: int,
    open_ended: bool,
    band: int = ...,
) -> tuple[Ints, Ints]: ...
def share_a_word(references: Strings, queries: Strings) -> Bools: ...
