"""Taking a folder for a run: one run at a time, and only the survey that it already holds."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from fobos.errors import InputError
from fobos.model.settings import Settings
from fobos.results.files import PathLike
from fobos.surveys.folder import MANIFEST, Folder, Manifest

_LOCK = ".lock"
_ELSEWHERE = "Give another --out for a new survey."


@contextmanager
def claimed(out: PathLike) -> Iterator[Path]:
    """The folder, locked until the run ends in any way. One that is made here and never used is removed again."""
    path = Path(out).expanduser()
    try:
        if path.exists() and not path.is_dir():
            raise InputError(f"{out} is a file. Give --out the name of a folder.")
        if not (path / MANIFEST).exists() and any(not file.name.startswith(".") for file in path.glob("*")):
            raise InputError(f"{out} holds other files, and no survey. Give --out a new or empty folder.")
        new = not path.exists()
        path.mkdir(parents=True, exist_ok=True)
        lock = (path / _LOCK).open("ab")
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}. Choose another --out.") from None
    with lock:
        if not _acquire(lock):
            raise InputError(f"Another survey is running in {out}. Wait for it or stop it, or give another --out.")
        for leftover in (*path.glob(".fobos-*"), *path.glob("*/.fobos-*")):  # of a run that was killed
            leftover.unlink()
        try:
            yield path.resolve()
        finally:
            if not (path / MANIFEST).exists():
                with suppress(OSError):
                    (path / _LOCK).unlink()
                    if new:
                        path.rmdir()


def _acquire(lock: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some clusters' file systems have no locks, and two runs would only write the same parts
        pass
    return True


def earlier_run(path: Path) -> Folder | None:
    return Folder.open(path) if (path / MANIFEST).exists() else None


def check_settings(earlier: Folder, settings: dict[str, Any]) -> None:
    before, now = _flat(_completed(earlier.manifest.settings)), _flat(json.loads(json.dumps(settings)))
    changes = [
        f"{name} is {before.get(name)} there and {now[name]} here" for name in now if before.get(name) != now[name]
    ]
    if changes:
        raise InputError(
            f"{earlier.path} holds a survey with other settings: {'; '.join(changes)}. Repeat them to resume it. "
            + _ELSEWHERE
        )


def begin(path: Path, earlier: Folder | None, manifest: Manifest) -> Folder:
    if earlier is None:
        return Folder.create(path, replace(manifest, settings=json.loads(json.dumps(manifest.settings))))
    if earlier.manifest.catalogue_sha256 != manifest.catalogue_sha256:
        raise InputError(
            f"{path} holds a survey of another catalogue, or of {earlier.manifest.catalogue} before it was changed. "
            + _ELSEWHERE
        )
    return earlier


def take_over(folder: Folder, version: str) -> Folder:
    """Make an unfinished survey this version's, in this version's format.

    Settings mean the same in every later release, so its fits are of the same posteriors. An earlier release may lack
    an option that the survey uses.
    """
    begun = folder.manifest.fobos_version
    if _release(begun) > _release(version):
        raise InputError(
            f"{folder.path} was begun by fobos {begun}, which is newer than this {version}. Finish it with that "
            f"version or a later one. {_ELSEWHERE}"
        )
    return Folder.create(folder.path, replace(folder.manifest, fobos_version=version))


def _release(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def _completed(saved: dict[str, Any]) -> dict[str, Any]:
    """With the defaults of any options that are newer than the folder."""
    return saved | Settings(**saved).to_json()


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    prior = {f"the prior's {name}": value for name, value in settings["prior"].items()}
    return {name: value for name, value in settings.items() if name != "prior"} | prior
