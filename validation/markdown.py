"""The little Markdown that the generated pages need."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

from fobos.model.options import usable_cores


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def hardware():
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    packages = ", ".join(f"{name} {version(name)}" for name in ("fobos", "numpy", "numba"))
    processor = names[0] if names else platform.machine()
    return f"{usable_cores()} cores of an {processor}, with Python {platform.python_version()}, {packages}"


def write_page(name, opening, modules):
    """Write docs/NAME.md from each module's sections, and print them as they come."""
    parts = [opening]
    for module in modules:
        for section in module.sections():
            print(section, end="\n\n", flush=True)
            parts.append(section)
    (Path(__file__).resolve().parents[1] / "docs" / f"{name}.md").write_text(
        "\n\n".join(parts) + "\n", encoding="utf-8"
    )
