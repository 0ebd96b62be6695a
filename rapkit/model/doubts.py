"""What the table reader did not understand, and that could change the answer."""

from typing import NamedTuple


class Doubt(NamedTuple):
    """All three are text for a user."""

    place: str  # the column or row, such as "column 'TI (h)'"
    done: str  # what was done with it, such as "it was summed as a resource"
    flag: str  # the flag that settles it, ready to be typed
