"""What `compare` and `sweep` share in reading a table's cells as the values of keys."""

LARGEST_WHOLE = 2**53
"""Beyond it every float is whole, and its last digits mean nothing."""

PERFECT_ABSORBER_WITH_RELEASE = (
    "Da = inf is a perfect absorber, which takes back all of surface.release. "
    "Give a finite Da, or null for a release alone."
)
"""Da = inf removes the key. Beside a release that would mean Da = 0, so it is refused in these words."""


def int_if_whole(number: float) -> float:
    """As a user would type it, and as a mode's number must be."""
    is_whole = isinstance(number, float) and number.is_integer() and abs(number) < LARGEST_WHOLE
    return int(number) if is_whole else number
