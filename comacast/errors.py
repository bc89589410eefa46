"""The errors and the warning that comacast raises for causes outside its own code."""


class ComacastError(Exception):
    """A mistake that the user can fix. The message is one line: the value at fault and the remedy."""


class DataError(ComacastError):
    """A file cannot be read or used. The message names the file and the cause.

    `kind` is a few words under which the closing summary counts it.
    """

    def __init__(self, message: str, kind: str = "unreadable file") -> None:
        super().__init__(message)
        self.kind = kind


class DataWarning(UserWarning):
    """Something in the input was odd or was skipped, and the run went on."""

    def __init__(self, message: str, kind: str = "other") -> None:
        super().__init__(message)
        self.kind = kind
