"""A real Dask scheduler and two workers, as separate processes on loopback."""

import socket
import subprocess
import sys

import pytest

from boxmodel import run_scenarios, sample_envelope
from reducer import reduce_scheme
from reference_mechs import load_scheme
from scheme import InputError
from scheme.support.jobs import run_jobs, workers

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")

    def start(program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1", *options]
        command += [
            "--scheduler-file",
            folder / "scheduler.json",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address

        def add_worker():
            processes.append(start("worker", "--nthreads", "1", "--no-nanny"))

        yield address, processes[1:], add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_jobs_spread_over_both_workers(cluster):
    def slowly(offset, item):
        import os
        import time

        time.sleep(0.2)
        return offset + item, os.getpid()

    with workers(scheduler=cluster[0]):
        sums, processes = zip(*run_jobs(slowly, range(12), 100), strict=True)
    assert sums == tuple(range(100, 112))
    assert set(processes) == {worker.pid for worker in cluster[1]}


def test_trial_reductions_match_local_ones(cluster):
    scheme, scenarios = load_scheme("mcm-like:ethane"), sample_envelope(8)
    local = reduce_scheme(scheme, scenarios, max_species=34, tune=False, trials=2)
    with workers(scheduler=cluster[0]):
        remote = reduce_scheme(scheme, scenarios, max_species=34, tune=False, trials=2)
    assert list(remote.scheme.reactions()) == list(local.scheme.reactions())


def test_ensembles_match_local_ones_even_when_a_worker_is_lost(cluster):
    scheme, scenarios = load_scheme("mcm-like:propane"), sample_envelope(160)
    local = run_scenarios(scheme, scenarios)

    def stop_one(stage, done, total):
        if 0 < done < total:
            cluster[1][0].kill()

    for options in ({}, {"progress": stop_one}):
        with workers(scheduler=cluster[0]):
            remote = run_scenarios(scheme, scenarios, **options)
        assert all(ours.ppb.equals(theirs.ppb) for ours, theirs in zip(local, remote, strict=True))
    assert cluster[1][0].wait(10) != 0


def test_d4_jobs_run_again_when_every_worker_is_replaced(cluster):
    address, first_workers, add_worker = cluster

    def slowly(offset, item):
        import os
        import time

        time.sleep(0.2)
        return offset + item, os.getpid()

    with workers(scheduler=address):
        jobs = run_jobs(slowly, range(8), 100)
        results = [next(jobs)]
        for worker in first_workers:
            worker.kill()
        add_worker()
        results += jobs
    assert [total for total, _ in results] == list(range(100, 108))
    assert results[-1][1] not in {worker.pid for worker in first_workers}


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("scheme.support.jobs.CONNECT_SECONDS", 1)
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with (
            pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"),
            workers(scheduler=address),
        ):
            pass
