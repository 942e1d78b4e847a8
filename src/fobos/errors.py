"""The errors that fobos raises on purpose. Each message names the cause and the fix."""


class FobosError(Exception):
    """Base of every error that fobos raises on purpose."""


class InputError(FobosError, ValueError):
    """A file, value or option cannot be used. The command exits with 2."""


class NoOrbitError(FobosError):
    """The input is well formed, but no bound orbit was found that fits it. The command exits with 1."""
