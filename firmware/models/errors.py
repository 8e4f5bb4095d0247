"""The error that this package raises."""


class ModelError(Exception):
    """A PPD or a driver is missing or unusable. The message is one line, and says what helps."""
