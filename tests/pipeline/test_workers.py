import signal
import socket
import subprocess
import sys
import time

import joblib
import pytest

import comacast
from comacast.pipeline import measuring, resources
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.support.notices import collect_notices
from tests.cohorts import SHORT, add_patient, add_recording, noise_eeg
from tests.pipeline.tasks import die_once
from tests.shared_data import ROOT


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)


def test_results_and_warnings_do_not_depend_on_the_workers(data):
    add_patient(data, "0009")
    runs = []
    for jobs in (1, 2):
        with collect_notices() as notices:
            runs.append((comacast.extract_features(data, config=SHORT, jobs=jobs).to_csv(), notices))
    assert runs[0] == runs[1]
    assert runs[0][1]


def test_one_patients_hours_share_the_cores(tmp_path, monkeypatch):
    add_patient(tmp_path)
    for hour in (1, 2, 3):
        add_recording(tmp_path, noise_eeg(40, seed=hour), start_s=3600 * hour)
    alone = comacast.extract_features(tmp_path, method="trajectory", jobs=1)
    batches = []

    def spy(function, tasks, runtime):
        batches.append((len(tasks), runtime.jobs))
        return run_tasks(function, tasks, runtime)

    monkeypatch.setattr(measuring, "run_tasks", spy)
    assert comacast.extract_features(tmp_path, method="trajectory", jobs=2).equals(alone)
    assert batches == [(3, 2)]


def test_a_killed_worker_costs_a_warning_and_blas_has_one_thread(tmp_path, notices):
    results = run_tasks(die_once, [(number, tmp_path / "died") for number in range(6)], Runtime(jobs=2))
    assert list(results) == [(number, 1) for number in range(6)]
    assert [notice.kind for notice in notices] == ["lost worker"]


@pytest.mark.parametrize(
    "files",
    [
        {"memory.max": 3000, "memory.current": 2500, "memory.stat": "anon 1\ninactive_file 500"},
        {"memory.max": "max", "job/memory.max": 1000, "job/step/memory.max": "max"},
        {"memory/memory.limit_in_bytes": 1200, "memory/memory.usage_in_bytes": 200},
    ],
    ids=["docker", "slurm", "version 1"],
)
def test_container_memory_limits_count(tmp_path, files):
    for name, content in {"../../../proc/self/cgroup": "0::/job/step", **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")
    assert resources.available_memory_bytes(tmp_path) == 1000


@pytest.mark.parametrize(("room", "workers"), [(0, 1), (3.5, 3), (100, 16)])
def test_workers_fit_the_cores_and_the_memory(monkeypatch, room, workers):
    monkeypatch.delenv("COMACAST_JOBS")
    monkeypatch.setattr(joblib, "cpu_count", lambda: 16)
    monkeypatch.setattr(
        resources, "available_memory_bytes", lambda: int(room * resources.WORKER_MEMORY_BYTES)
    )
    assert resources.count_workers(None) == workers


@pytest.fixture
def many_patients(data):
    for number in range(4, 40):
        add_patient(data, f"{number:04d}", poor=number % 2)
        add_recording(data, noise_eeg(30, seed=100 + number), patient=f"{number:04d}")
    return data


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_stopped_run_leaves_the_old_model_and_resumes(many_patients, tmp_path, computed, stop):
    model, cache, config = tmp_path / "model", tmp_path / "cache", tmp_path / "short.toml"
    config.write_text("[ciplv-graph]\nwindow_s = 20\ntrees = 10")
    comacast.train(many_patients, model, config=config, hours=1)
    before = {path: path.read_bytes() for path in model.rglob("*.*")}
    command = [
        sys.executable,
        "-m",
        "comacast",
        "train",
        many_patients,
        model,
        "--cache",
        cache,
        "--config",
        config,
    ]
    with subprocess.Popen(
        command,
        cwd=ROOT,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: len(list(cache.rglob("*.npz"))) >= 3)
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -9)
    assert {path: path.read_bytes() for path in model.rglob("*.*")} == before
    finished = len(list(cache.rglob("*.npz")))
    comacast.train(many_patients, model, config=config, cache=cache)
    assert len(computed) == 40 - finished


def test_a_dask_cluster_gives_the_local_table_also_when_a_worker_is_killed(many_patients, tmp_path):
    distributed = pytest.importorskip("distributed")
    from concurrent.futures import ThreadPoolExecutor

    local = comacast.extract_features(many_patients, config=SHORT)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, **options) as cluster, ThreadPoolExecutor(1) as pool:
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--no-dashboard",
        ]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        workers = [subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            wait_for(lambda: len(cluster.scheduler.workers) == 2)
            assert comacast.extract_features(many_patients, config=SHORT, scheduler=address).equals(local)
            cache = tmp_path / "cache"
            run = pool.submit(
                comacast.extract_features, many_patients, config=SHORT, scheduler=address, cache=cache
            )
            wait_for(lambda: len(list(cache.rglob("*.npz"))) >= 4)
            assert not run.done()
            workers[0].kill()
            assert run.result(120).equals(local)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_an_unreachable_scheduler_is_a_clear_error(data, tmp_path, run_cli):
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, _, errors = run_cli("features", data, "-o", tmp_path / "f.csv", "--scheduler", address)
    assert status == 2
    assert errors.startswith(f"error: no Dask scheduler answers at {address}")
