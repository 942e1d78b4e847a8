"""Record a release in tests/promises/releases/VERSION, so that the tests hold every later version to it.

Run it once for each release, in the repository's root, with that release as the fobos that is imported:

    python -m scripts.record_release

A record is never made again, since users hold files like those in it.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import fobos
from scripts.record_release import contents, interface

PROMISES = Path(__file__).resolve().parents[2] / "tests" / "promises"


def record(release: Path, scratch: Path) -> None:
    shutil.copytree(PROMISES / "data", release / "data")
    _save(release / "interface.json", interface.describe(release / "data", scratch))
    (release / "results").mkdir()
    printed = {}
    for case in interface.FITS:
        printed[case] = contents.of_result(shutil.copy(scratch / f"{case}.h5", release / "results"), scratch)
    shutil.copytree(scratch / "survey", release / "survey", ignore=shutil.ignore_patterns(".*"))
    printed["survey"] = contents.of_survey(release / "survey", scratch)
    commands = {"survey": interface.SURVEY}
    _save(release / "contents.json", {"commands": commands, "contents": printed})


def _save(path: Path, sections: dict[str, dict[str, object]]) -> None:
    """One line for each entry of each section."""
    blocks = [
        f"{json.dumps(name)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in section.items())
        for name, section in sections.items()
    ]
    path.write_text("{\n" + "\n},\n".join(blocks) + "\n}\n}\n", encoding="utf-8")


def main() -> None:
    release = PROMISES / "releases" / fobos.__version__
    if release.exists():
        sys.exit(f"{release} is recorded already. Raise the version before a new release.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as on_failure:
        on_failure.callback(shutil.rmtree, release, ignore_errors=True)
        record(release, Path(scratch))
        on_failure.pop_all()
    print(f"Recorded the fobos of {Path(fobos.__file__).parent} in {release}")


if __name__ == "__main__":
    main()
