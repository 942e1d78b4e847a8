import json
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def run(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)


def test_the_csv_goes_to_standard_output_and_the_account_to_standard_error(tmp_path):
    path = tmp_path / "pair.txt"
    path.write_text("Year rho theta dmag\n2015.5 1.4 230 3\n")
    refused = run("-m", "fobos", "read", path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "--sep-unit" in refused.stderr
    assert "Traceback" not in refused.stderr
    done = run("-m", "fobos", "read", path, "--sep-unit", "arcsec", "--default-error", "14")
    assert done.returncode == 0
    assert done.stdout.splitlines()[1] == "epoch,object,sep,sep_err,pa,pa_err"
    assert done.stdout.splitlines()[2].startswith("2015.5,1,1400,14,230,0.5729")
    for words in ("table format", "in arcsec", "Julian years", "not used: dmag", "Warning: An error of 14 mas"):
        assert words in done.stderr


def test_a_fit_repeats_what_was_unused_and_assumed(tmp_path):
    path = tmp_path / "pair.csv"
    path.write_text("when,sep,sep_err,pa,pa_err,flag,dmag\n2015.5,400,2,1.5,0.01,4,3\n2018.5,410,2,1.6,0.01,0,3\n")
    options = ["--column", "epoch=when", "--ignore", "flag", "--pa-unit", "rad", "--samples", 100, "--seed", 1]
    done = run("-m", "fobos", "fit", path, "--mass", 1, "--distance", 50, "--json", *options)
    assert json.loads(done.stdout)
    assert {"Columns not used: flag; dmag.", "Assumed: dates as Julian years; sep in mas."} <= set(
        done.stderr.splitlines()
    )


def test_text_files_are_read_without_the_slow_imports():
    script = (
        "import sys, fobos\n"
        "for path in sys.argv[1:]: fobos.read(path)\n"
        "print(*{'astropy', 'pandas', 'scipy', 'numba', 'openpyxl'} & set(sys.modules))"
    )
    done = run("-c", script, EXAMPLES / "hd206893b.csv", *(EXAMPLES / "formats").iterdir())
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr
