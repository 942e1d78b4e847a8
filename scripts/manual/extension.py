"""A Sphinx extension that runs the examples of the `live_pages`, and shows what each printed and drew.

The pages stay plain Markdown, with commands that can be pasted into a shell, which a notebook's cells are not.
"""

import contextlib
import os
import re
import shutil
from fnmatch import fnmatchcase
from pathlib import Path

from scripts.manual.examples import BLOCK, commands, run_command, run_python

_WIDEST_TABLE = 118  # characters; a longer line is a sentence, and may wrap


def _shown(text):
    lines = [line for line in text.splitlines() if not line.startswith("Compiling for this machine")]
    if not (text := "\n".join(lines).strip("\n")):
        return ""
    parts = re.split(r"\n\n(?=\S)", text) if max(map(len, lines)) > _WIDEST_TABLE else [text]
    tables = [bool(re.search(r"\S  +\S", part)) for part in parts]
    return "".join(
        f"\n```{{code-block}} text\n:class: output{'' if is_table else ' prose'}\n\n{part}\n```\n"
        for part, is_table in zip(parts, tables, strict=True)
    )


def _with_results(page, folder, home):
    """`folder` is where the examples run, and `home` is that of the page."""
    names = {"__name__": "example"}

    def run(block):
        before = set(folder.iterdir())
        if block[1] == "python":
            shown = _shown(run_python(block[2], names))
        else:
            shown = "".join(_shown(text) for line in commands(block[2]) for text in run_command(line))
        for path in sorted(set(folder.iterdir()) - before):
            link = Path(os.path.relpath(path, home)).as_posix()
            if path.suffix == ".png":
                shown += f"\n![{path.stem.replace('-', ' ')}](<{link}>)\n"
            elif path.suffix == ".html":
                shown += f"\n{{download}}`Get {path.name} <{link}>`, as that command wrote it.\n"
        return block[0] + shown

    with contextlib.chdir(folder):
        return BLOCK.sub(run, page)


def _read(app, name, source):
    if any(fnmatchcase(name, pattern) for pattern in app.config.live_pages):
        folder = Path(app.doctreedir).resolve() / "runs" / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        source[0] = _with_results(source[0], folder, (Path(app.srcdir).resolve() / name).parent)


def _without_private_keywords(app, what, name, thing, options, signature, returned):
    return signature and re.sub(r", _\w+=(\(\)|[^,)]*)", "", signature), returned


def setup(app):
    app.add_config_value("live_pages", [], "env")
    app.connect("source-read", _read)
    app.connect("autodoc-process-signature", _without_private_keywords)
    return {"parallel_read_safe": False}
