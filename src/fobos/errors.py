"""The errors that fobos raises on purpose. Each message names the cause and the fix."""


class FobosError(Exception):
    """The base of every error that fobos raises on purpose. Its message names the cause and the fix.

    Examples
    --------
    >>> import fobos
    >>> try:
    ...     fobos.fit("examples/hd206893b.csv", distance=40.77)
    ... except fobos.FobosError as error:
    ...     print(error)
    No mass was given. ...
    """


class InputError(FobosError, ValueError):
    """A file, value or option cannot be used. It is also a ValueError, and the command exits with 2.

    Examples
    --------
    >>> import fobos
    >>> fobos.Prior(e_max=2)
    Traceback (most recent call last):
    fobos.errors.InputError: --e-max must be from 0.001 (for circular orbits) to 1, not 2.
    """


class NoOrbitError(FobosError):
    """The input is well formed, but no bound orbit was found that fits it. The command exits with 1.

    Examples
    --------
    >>> import fobos
    >>> fobos.fit("examples/hd206893b.csv", mass=0.01, distance=40.77)
    Traceback (most recent call last):
    fobos.errors.NoOrbitError: No bound orbit fits. ...
    """
