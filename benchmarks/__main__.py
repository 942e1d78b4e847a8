from importlib.metadata import version

from validation.markdown import hardware, write_page

MODULES = ["peers", "costs", "tails", "processes", "survey", "real_systems", "scan_survey", "multiples"]
OPENING = f"""# Benchmarks

`make bench` writes this page, and `python -m benchmarks NAME...` only the sections of those modules.
Each section is from one run on an otherwise idle machine: {hardware()} and
orbitize {version("orbitize")}. Times differ between machines and between runs, so read the ratios, which vary less.
A bold target was missed."""

if __name__ == "__main__":
    write_page("benchmarks", OPENING, MODULES)
