import pytest
from distributed import Client, LocalCluster

import fobos


@pytest.fixture(scope="module")
def client():
    """A cluster in this process, which starts at once and lets a test replace what its worker calls."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp", "memory_limit": 0}
    with (
        LocalCluster(**options, **loopback, scheduler_kwargs={"dashboard": False}) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def binaries():
    """A catalogue's lines, with the header, for binaries of these names."""

    def lines(*names):
        rows = ["system,epoch,sep,sep_err,pa,pa_err,mass,mass_err,distance"]
        for name in names:
            rows += [f"{name},2000.5,800.5,4,10.5,0.3,1.5,0.1,40", f"{name},2004.5,815.5,4,16.5,0.3,1.5,0.1,40"]
        return rows

    return lines


@pytest.fixture
def write(tmp_path):
    def to_file(lines, name="catalogue.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return to_file


@pytest.fixture
def run(client, tmp_path, write):
    """A survey of a catalogue, or of its lines, with time enough for a loaded machine."""

    def survey(catalogue, out="out", **options):
        catalogue = write(catalogue) if isinstance(catalogue, list) else catalogue
        options = {"samples": 600, "seed": 1, "time_limit": 300, "client": client, **options}
        return fobos.survey(catalogue, tmp_path / out, **options)

    return survey
