"""The error that users see."""


class InputError(ValueError):
    """Bad input or an impossible request. The message names the cause and the remedy."""
