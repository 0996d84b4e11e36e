"""An input file that cannot be read is both a file problem and bad input."""


class UnreadableInput(OSError, ValueError):
    """It cannot be opened."""


class MissingInput(FileNotFoundError, UnreadableInput):
    """It does not exist."""
