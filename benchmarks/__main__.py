from importlib.metadata import version

from benchmarks import costs, peers, processes, survey
from validation.markdown import hardware, write_page

OPENING = f"""# Benchmarks

`make bench` writes this page, from one run on an otherwise idle machine: {hardware()} and
orbitize {version("orbitize")}. Times differ between machines, so read the ratios. A bold target was missed."""

if __name__ == "__main__":
    write_page("benchmarks", OPENING, [peers, costs, processes, survey])
