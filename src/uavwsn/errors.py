"""The errors that users see."""


class InputError(ValueError):
    """Bad input or an impossible request. The message names the cause and the remedy."""


class NoAnswer(TimeoutError):
    """The ground station did not answer in time. The message says what is known of the cause."""

    def __init__(self, message: str, *, was_sent: bool = False) -> None:
        super().__init__(message)
        self.was_sent = was_sent
        """For a command: whether it went out, and so may have been carried out or may yet be."""
