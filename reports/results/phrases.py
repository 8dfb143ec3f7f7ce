"""What a call set has lost, as a person would say it."""

from giab.pages.console import counted


def losses(lost: int, false: int) -> str:
    """
    >>> losses(3, 1), losses(0, 2)
    ('3 variants lost and 1 new false call', '2 new false calls')
    """
    phrases = ((lost, f"{counted(lost, 'variant')} lost"), (false, counted(false, "new false call")))
    return " and ".join(phrase for count, phrase in phrases if count)
