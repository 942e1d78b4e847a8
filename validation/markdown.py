"""The little Markdown that the generated pages need."""

import argparse
import platform
import re
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from fobos.model.options import usable_cores

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def hardware():
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    packages = ", ".join(f"{name} {version(name)}" for name in ("fobos", "numpy", "numba"))
    processor = names[0] if names else platform.machine()
    return f"{usable_cores()} cores of an {processor}, with Python {platform.python_version()}, {packages}"


def by_heading(text):
    """A page's opening and its sections, each under its first line."""
    return {part.partition("\n")[0]: part.strip() for part in re.split(r"^(?=## )", text, flags=re.MULTILINE) if part}


def write_page(package, opening, modules):
    """Write docs/PACKAGE.md from its modules' sections, and print them as they come.

    If the command names modules, only those run. Their sections replace those of the same heading, or else go last.
    """
    parser = argparse.ArgumentParser(f"python -m {package}", description=f"Write docs/{package}.md.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"rerun only these, of: {', '.join(modules)}")
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in modules]:
        parser.error(f"there is no module {unknown[0]}. They are {', '.join(modules)}.")
    fresh = {}
    for name in names or modules:
        for section in import_module(f"{package}.{name}").sections():
            print(section, end="\n\n", flush=True)
            fresh |= by_heading(section)
    page = DOCS / f"{package}.md"
    parts = by_heading(page.read_text(encoding="utf-8") if names else opening) | fresh
    page.write_text("\n\n".join(parts.values()) + "\n", encoding="utf-8")
