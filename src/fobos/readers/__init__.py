"""Files and tables in, observations out. `recognise` chooses a format, whose reader fills in a `Reading`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fobos.readers.recognise import read

__all__ = ["read"]


def __getattr__(name: str) -> Any:
    # Not imported at once, so that the command can list the options without waiting for numpy.
    if name != "read":
        raise AttributeError(name)
    from fobos.readers.recognise import read

    return read
