"""The kinds of germline event that a hard sample has, several times denser than in a person."""

import random
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.simulators.genome import Edit, other_base, reverse_complement

ALU_START = "GGCTCACGCCTGTAATCCC"


class Repeat(NamedTuple):
    start: int
    end: int
    period: int


class Event(NamedTuple):
    """Edits on one haplotype, and the stretch that they change or make ambiguous."""

    edits: list[Edit]
    start: int
    end: int


def novel_bases(length: int, rng: random.Random) -> str:
    return "".join(rng.choices("ACGT", weights=[3, 2, 2, 3], k=length))


def log_uniform(low: int, high: int, rng: random.Random) -> int:
    return int(low * (high / low) ** rng.random())


def tandem_repeats(sequence: str) -> list[Repeat]:
    """Perfect repeats with a period of 2 to 60. Of those with one start, that with the shortest period is kept."""
    codes = np.frombuffer(sequence.encode(), np.uint8)
    by_start = {}
    for period in range(60, 1, -1):
        recurs = codes[period:] == codes[:-period]
        runs = np.flatnonzero(np.diff(np.r_[0, recurs, 0])).reshape(-1, 2)
        for start, end in runs[runs[:, 1] - runs[:, 0] >= max(18, period)].tolist():
            if len(set(sequence[start : start + period])) > 1:
                by_start[start] = Repeat(start, end + period, period)
    return sorted(by_start.values())


def one_edit(offset: int, removed: int, bases: str, ambiguous: int = 0) -> Event:
    return Event([Edit(offset, removed, bases)], offset, offset + max(removed, ambiguous))


class Events:
    """Draws events at random places of a sequence."""

    def __init__(self, sequence: str, rng: random.Random) -> None:
        self.sequence, self.rng = sequence, rng
        self.repeats = tandem_repeats(sequence)

    def _place(self) -> int:
        return self.rng.randrange(20_000, len(self.sequence) - 20_000)

    def repeat_length(self) -> Event:
        start, end, period = self.rng.choice(self.repeats)
        units = max(1, log_uniform(6, 150, self.rng) // period)
        if units * period < end - start - period and self.rng.random() < 0.5:
            return one_edit(start, units * period, "", ambiguous=end - start)
        return one_edit(start, 0, self.sequence[start : start + period] * units, ambiguous=end - start)

    def deletion(self, shortest: int, longest: int) -> Event:
        return one_edit(self._place(), log_uniform(shortest, longest, self.rng), "")

    def insertion(self, shortest: int, longest: int) -> Event:
        at, length = self._place(), log_uniform(shortest, longest, self.rng)
        return one_edit(at, 0, novel_bases(length, self.rng))

    def mobile_element(self) -> Event:
        """A copy of one of the sequence's own Alus, with a poly-A tail and 13 bases of its target doubled."""
        at = self._place()
        alu = self.rng.choice([hit.start() for hit in re.finditer(ALU_START, self.sequence)])
        bases = self.sequence[at : at + 13] + self.sequence[alu - 12 : alu + 270] + "A" * 25
        return one_edit(at, 0, bases, ambiguous=13)

    def tandem_duplication(self) -> Event:
        at, length = self._place(), log_uniform(60, 4000, self.rng)
        return one_edit(at, 0, self.sequence[at : at + length], ambiguous=length)

    def inversion(self) -> Event:
        return self._inverted(self._place(), log_uniform(400, 5000, self.rng))

    def small_inversion(self) -> Event:
        return self._inverted(self._place(), self.rng.randrange(20, 200))

    def _inverted(self, at: int, length: int) -> Event:
        return one_edit(at, length, reverse_complement(self.sequence[at : at + length]))

    def block_substitution(self) -> Event:
        at, removed, length = self._place(), self.rng.randrange(10, 80), self.rng.randrange(10, 80)
        return one_edit(at, removed, novel_bases(length, self.rng))

    def divergent_haplotype(self) -> Event:
        """90 small variants in 3 kb."""
        rng, start, edits = self.rng, self._place(), []
        for at in sorted(rng.sample(range(start, start + 3000, 6), 90)):
            if rng.random() < 0.9:
                edits.append(Edit(at, 1, other_base(self.sequence[at], rng)))
            else:
                deletion = Edit(at, rng.randint(1, 3), "")
                insertion = Edit(at, 0, novel_bases(rng.randint(1, 3), rng))
                edits.append(rng.choice([deletion, insertion]))
        return Event(edits, start, start + 3000)


class Kind(NamedTuple):
    name: str
    per_megabase: float
    draw: Callable[[Events], Event]


KINDS = (
    Kind("repeat_length", 50, Events.repeat_length),
    Kind("deletion_16_49", 10, lambda events: events.deletion(16, 50)),
    Kind("insertion_16_49", 10, lambda events: events.insertion(16, 50)),
    Kind("deletion_50_plus", 8, lambda events: events.deletion(50, 2000)),
    Kind("insertion_50_plus", 6, lambda events: events.insertion(50, 3000)),
    Kind("mobile_element", 3, Events.mobile_element),
    Kind("tandem_duplication", 4, Events.tandem_duplication),
    Kind("inversion", 1.5, Events.inversion),
    Kind("divergent_haplotype", 1.5, Events.divergent_haplotype),
)
# Aligners write each of these as many records.
BLOCK_KINDS = (
    Kind("block_substitution", 6, Events.block_substitution),
    Kind("small_inversion", 6, Events.small_inversion),
)
