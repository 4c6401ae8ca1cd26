import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest

import gmacs
from gmacs.analyses.runner import STORE_FOLDER, Runner, Store, cluster
from stocks import EXAMPLES

KING_CRAB, RUNS = EXAMPLES / "king_crab", 12


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    gmacs.jitter(KING_CRAB, RUNS, seed=7, workers=1, out=out)
    return (out / "runs.csv").read_text()


def kept(out):
    return sorted((out / STORE_FOLDER).glob("jitter_*.json"))


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_results_depend_on_the_seed_alone(local, tmp_path):
    with ThreadPoolExecutor(3) as threads:
        gmacs.jitter(KING_CRAB, RUNS, seed=7, executor=threads, out=tmp_path)
    assert (tmp_path / "runs.csv").read_text() == local
    gmacs.jitter(KING_CRAB, 2, seed=8, workers=1, out=tmp_path)
    assert (tmp_path / "runs.csv").read_text().splitlines()[1] not in local


def test_a_failed_job_stops_no_other():
    jobs = {1: partial(dict, a=1), 2: partial(int, "x"), 3: partial(os._exit, 1), 4: partial(dict, a=4)}
    results = Runner(Store(None, ""), workers=2).run("job", jobs)
    assert [results[1], results[4]] == [{"a": 1}, {"a": 4}]
    assert results[2]["error"].startswith("ValueError")
    assert "worker was lost" in results[3]["error"]


def test_runs_share_their_workers_and_outlast_the_loss_of_one():
    ask = dict.fromkeys((1, 2, 3, 4), os.getpid)
    with Runner(Store(None, ""), workers=2) as runner:
        first, second = (set(runner.run(label, ask).values()) for label in "ab")
        assert "worker was lost" in runner.run("c", {1: os.getpid, 2: partial(os._exit, 1)})[2]["error"]
        assert all(isinstance(each, int) for each in runner.run("d", ask).values())
    assert len(first | second) <= 2
    assert os.getpid() not in first


def test_a_killed_run_resumes_to_the_same_result(local, tmp_path):
    command = [
        sys.executable,
        "-m",
        "gmacs",
        "jitter",
        KING_CRAB,
        "--runs",
        str(RUNS),
        "--workers",
        "2",
        "--out",
        tmp_path,
        "--seed",
    ]
    with subprocess.Popen([*command, "7"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        wait_for(lambda: len(kept(tmp_path)) >= 3)
        run.kill()
    done = kept(tmp_path)
    assert len(done) < RUNS

    changed = subprocess.run([*command, "8"], capture_output=True, text=True, check=False)
    assert (changed.returncode, "other inputs or options" in changed.stderr) == (2, True)
    assert kept(tmp_path) == done

    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *job):
            self.jobs += 1
            return super().submit(*job)

    with Counting(1) as executor:
        gmacs.jitter(KING_CRAB, RUNS, seed=7, executor=executor, out=tmp_path)
    assert executor.jobs == RUNS - len(done)
    assert (tmp_path / "runs.csv").read_text() == local
    assert not (tmp_path / STORE_FOLDER).exists()


def test_a_dask_cluster_that_loses_a_worker_gives_the_local_result(local, tmp_path):
    from distributed import LocalCluster

    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
        scheduler = stack.enter_context(LocalCluster(n_workers=0, **options))
        address, workers = scheduler.scheduler_address, []
        for name in "ab":
            (tmp_path / name).mkdir()
            command = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                address,
                "--host=127.0.0.1",
                "--nthreads=1",
                "--no-nanny",
                "--no-dashboard",
            ]
            workers.append(
                stack.enter_context(subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL))
            )
            stack.callback(workers[-1].kill)
        wait_for(lambda: len(scheduler.scheduler.workers) == 2)
        out, at_death = tmp_path / "out", []

        def kill_one():
            wait_for(lambda: len(kept(out)) >= 3)
            workers[0].kill()
            at_death.append(len(kept(out)))

        killer = threading.Thread(target=kill_one)
        killer.start()
        with cluster(address) as executor:
            gmacs.jitter(KING_CRAB, RUNS, seed=7, executor=executor, out=out)
        killer.join()
    assert 3 <= at_death[0] < RUNS
    assert (out / "runs.csv").read_text() == local
