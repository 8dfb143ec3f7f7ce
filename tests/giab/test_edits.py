import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from giab.columns.strings import Strings
from giab.genome.variants import as_variants, trim
from tests.support.helpers import stretch_of

bases = st.text("AC", min_size=1, max_size=5)


def applied(reference, start, end, inserted):
    return reference[:start] + inserted + reference[end:]


@given(st.text("AC", max_size=8), bases, bases, st.text("AC", min_size=1, max_size=8))
def test_every_form_of_an_allele_spells_the_same_sequence(before, ref, alt, after):
    assume(ref != alt)
    reference, wanted = before + ref + after, before + alt + after
    stretch = stretch_of(reference)
    edits, slack = trim(np.array([len(before)]), Strings.of([ref]), Strings.of([alt]))
    shifted = edits.left_aligned(stretch)
    for form in (edits, shifted):
        assert applied(reference, form.start[0], form.end[0], form.bases.text(0)) == wanted
    record = as_variants(shifted, np.array([0, 1]), stretch)
    assert record.ref.text(0) == reference[record.position[0] : record.end[0]]
    assert record.alt.text(0)
    assert applied(reference, record.position[0], record.end[0], record.alt.text(0)) == wanted

    if edits.is_gap[0]:
        deleted, inserted = int(edits.end[0] - edits.start[0]), int(edits.bases.lengths[0])
        places = [
            start
            for start in range(len(reference) - deleted + 1)
            if applied(reference, start, start + deleted, wanted[start : start + inserted]) == wanted
        ]
        assert (shifted.start[0], shifted.rightmost_end(stretch)[0]) == (places[0], places[-1] + deleted)
        assert edits.start[0] + slack[0] in places
