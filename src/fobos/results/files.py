"""Writing a file so that a failure leaves any earlier one whole."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fobos.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Refuse a place that cannot be written, before any time is spent on what would go there."""
    if not os.fspath(path):
        raise InputError("The name of the output is empty. Give the name of a file.")
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if target.exists() and not target.is_file():  # renaming over a device or a pipe would destroy it
            raise InputError(f"{path} is not an ordinary file. Give the name of a file.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it, or choose another.")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another place.")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another name.") from error
    return target


def check_not_input(path: PathLike, *sources: PathLike) -> None:
    for source in sources:
        with suppress(OSError):  # one of them is not there
            if os.path.samefile(os.path.expanduser(path), os.path.expanduser(source)):  # noqa: PTH111, PTH121
                raise InputError(f"{path} is the input, and would be overwritten. Choose another name for the output.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yields a temporary path with the same suffix, which is renamed to `path` if all goes well."""
    target = check_writable(path).resolve()
    temporary = target.with_name(f".fobos-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        # Windows replaces no file that is open.
        fix = "Close it in other programs, or choose" if isinstance(error, PermissionError) else "Choose"
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {fix} another place.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def new_hdf5(path: Path) -> Iterator[Any]:
    """An h5py.File that is built in memory, since the HDF5 library crashes the process after a write that fails."""
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        yield file
    path.write_bytes(content.getbuffer())
