"""What femcilia raises and warns about."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place, the cause and the cure."""


class UnsupportedError(InputError):
    """The case is valid, but the chosen method cannot solve it."""


class ToleranceWarning(UserWarning):
    """A result was returned that does not meet its tolerance."""
