"""The error that every loader raises."""


class LoadError(ValueError):
    """A file or table cannot be read. The message names the place, the cause and the fix."""
