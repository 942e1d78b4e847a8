"""Real processes on loopback. Gates hold a run at a chosen system, so that nothing depends on timing."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

import fobos
from fobos.cli import counting
from fobos.surveys import cluster

PATIENCE = 300  # seconds, reached only if something is wrong
OPTIONS = ["--samples", "600", "--seed", "1", "--time-limit", "300"]


@pytest.fixture
def start(tmp_path):
    """Starts Python with the mishaps preloaded in any worker, and ends what is left of it after the test."""
    (tmp_path / "gates").mkdir()
    preload = json.dumps([str(Path(__file__).with_name("mishaps.py"))])
    environment = {**os.environ, "GATES": str(tmp_path / "gates"), "DASK_DISTRIBUTED__WORKER__PRELOAD": preload}
    environment["TMPDIR"] = str(tmp_path)  # a process that is killed leaves its scratch folder
    processes = []

    def python(*arguments, cwd=tmp_path, heard=True):
        output = subprocess.PIPE if heard else subprocess.DEVNULL
        command = [sys.executable, *map(str, arguments)]
        processes.append(psutil.Popen(command, cwd=cwd, env=environment, stdout=output, stderr=output, text=True))
        return processes[-1]

    yield python
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def worker_at(gate):
    (mark, *_) = wait_for(lambda: list(gate.parent.glob(f"{gate.name}.reached-by-*")))
    return int(mark.name.rpartition("-")[2])


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results(folder):
    return pq.read_table(folder / "summary.parquet"), pq.read_table(folder / "binaries")


def test_a_killed_worker_and_a_killed_run_change_nothing(start, run, binaries, write, tmp_path):
    catalogue = write(binaries(*(f"S{number}" for number in range(24))))
    run(catalogue, "undisturbed")
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    contact = tmp_path / "scheduler.json"
    start("-m", "distributed.cli.dask_scheduler", *loopback, "--port", 0, "--scheduler-file", contact, heard=False)
    wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    # The workers run in another folder, where the catalogue and --out cannot be found by their names.
    command = ["-m", "distributed.cli.dask_worker", address, *loopback, "--nthreads", 1, "--no-nanny"]
    workers = [start(*command, cwd=tmp_path / "gates", heard=False) for _ in range(2)]
    gate = tmp_path / "gates/S11"
    survey = ["-m", "fobos", "survey", catalogue.name, "--scheduler", address, *OPTIONS, "--json", "--out"]

    def finishes_undisturbed(process, out):
        output, errors = process.communicate(timeout=PATIENCE)
        assert process.returncode == 0, errors
        assert json.loads(output)["status"]["ok"] == 24
        assert results(tmp_path / out) == results(tmp_path / "undisturbed")

    gate.touch()
    bereaved = start(*survey, "bereaved")
    (victim,) = (worker for worker in workers if worker.pid == worker_at(gate))
    victim.kill()
    gate.unlink()
    finishes_undisturbed(bereaved, "bereaved")

    gate = gate.with_name("S17")
    gate.touch()
    killed = start(*survey, "resumed")
    worker_at(gate)
    saved = wait_for(lambda: {path: path.stat().st_ino for path in (tmp_path / "resumed/systems").glob("part-*")})
    killed.kill()
    killed.wait()
    gate.unlink()
    assert not (tmp_path / "resumed/summary.parquet").exists()
    finishes_undisturbed(start(*survey, "resumed"), "resumed")
    assert {path: path.stat().st_ino for path in saved} == saved


def test_a_script_without_a_guard_survives_a_system_that_kills_workers(start, run, binaries, write, tmp_path):
    names = ["killer", *(f"S{number}" for number in range(63))]
    undisturbed = run(binaries(*names), "undisturbed")
    call = "fobos.survey('catalogue.csv', 'out', samples=600, seed=1, time_limit=300, workers=2)"
    script = start(write(["import fobos", "print('once')", call], "script.py"))
    assert script.communicate(timeout=PATIENCE) == ("once\n", "")
    systems = fobos.load_survey(tmp_path / "out").systems
    assert list(systems["status"]) == ["failed"] + ["ok"] * 63
    assert "worker died" in systems["message"][0]
    assert (systems["a_median"][1:] == undisturbed.systems["a_median"][1:]).all()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_local_cluster_stays_on_loopback_and_ends_with_the_command(start, run, binaries, write, tmp_path, ending):
    catalogue, gate = write(binaries("A", "B", "C")), tmp_path / "gates/B"
    gate.touch()
    # A shell's background job would hand down a SIGINT that is ignored.
    script = "import signal; signal.signal(2, signal.default_int_handler); from fobos.cli.app import main; main()"
    command = start("-c", script, "survey", catalogue, "--out", "out", "--workers", 1, *OPTIONS)
    worker = psutil.Process(worker_at(gate))
    sockets = [socket for process in (command, worker) for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    command.send_signal(ending)
    _, errors = command.communicate(timeout=PATIENCE)
    if ending == signal.SIGINT:
        assert command.returncode == 130
        assert errors == "Interrupted. What was done is saved: run the same command again to resume.\n"
    wait_for(lambda: has_ended(worker))
    assert list(run(catalogue).systems["status"]) == ["ok"] * 3


def test_workers_behind_a_launcher_are_replaced_and_ended(tmp_path, monkeypatch):
    """As in a virtual environment on Windows, the process that is started is not the worker."""
    launcher = tmp_path / "launcher"
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@" <&0\nexit $?\n')
    launcher.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(launcher))
    monkeypatch.setattr(cluster, "_FALSE_STARTS", 1)
    with cluster.connected(None, None, 1) as local:

        def joined_worker():
            def joined():
                local.check()
                return list(local.client.nthreads())

            (address,) = wait_for(joined)
            return address, psutil.Process(local.client.submit(os.getpid, pure=False).result())

        address, first = joined_worker()
        assert first.ppid() != os.getpid()
        assert local.client.submit(os.read, 0, 1).result(timeout=PATIENCE) == b""  # nothing can wait on standard input
        first.kill()
        wait_for(lambda: address not in local.client.nthreads())
        _, second = joined_worker()
        local.check()
    wait_for(lambda: has_ended(second))


def test_workers_that_cannot_start_are_reported(run, binaries, monkeypatch):
    monkeypatch.setattr(cluster, "_ONE_THREAD", {"PYTHONHASHSEED": "nonsense"})
    with pytest.raises(fobos.InputError, match="workers do not start"):
        run(binaries("A"), client=None, workers=1)


def test_a_bad_address_is_named(run, binaries):
    with pytest.raises(fobos.InputError, match="No Dask scheduler answers at nonsense://"):
        run(binaries("A"), client=None, scheduler="nonsense://127.0.0.1:1")


def test_the_time_left_comes_from_this_runs_pace(monkeypatch, capsys):
    clock = iter([0, 10, 110])
    monkeypatch.setattr(counting, "time", type("Time", (), {"monotonic": clock.__next__}))
    with counting.counting_bar() as report:
        report("Fitting", 5000, 6000)
        report("Fitting", 5200, 6000)
    assert capsys.readouterr().err == "Fitting: 5,200 of 6,000, 0:06:40 left\n"
