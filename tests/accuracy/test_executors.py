# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads, processes and a real Dask cluster give what one process does."""

import gzip
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest
from cluster import local_cluster
from distributed import Client
from gnuradio.coopsense import (
    InputError,
    Scene,
    User,
    design,
    estimate,
    experiment,
    load_spectrum,
    open_recording,
    register_method,
    simulate,
)
from gnuradio.coopsense.estimation import methods
from gnuradio.coopsense.recordings.recording import ChannelStream

PLAN = design(13, cosets=4, dither=True)
SCENE = Scene([User((0.1, 0.2), -33)], -30, "rayleigh")


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def executors(client):
    with (
        ThreadPoolExecutor(2) as threads,
        ProcessPoolExecutor(2, get_context("spawn")) as processes,
    ):
        yield threads, processes, client.get_executor()


def test_the_cluster_listens_on_the_loopback_only(client):
    workers = client.run(lambda: [c.laddr.ip for c in psutil.Process().connections()])
    scheduler = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.address)
    assert {ip for each in workers.values() for ip in each} == {"127.0.0.1"}
    assert scheduler.startswith("tcp://127.0.0.1:")


@pytest.fixture
def files(tmp_path):
    """Three sensors: two in a NumPy file, and one in a compressed one."""
    samples = simulate(SCENE, 3, 40_000)
    np.save(tmp_path / "a_100M_2000k.npy", samples[:2])
    (tmp_path / "b_100M_2000k.cf32.gz").write_bytes(gzip.compress(samples[2].tobytes(), 1))
    return samples, sorted(tmp_path.iterdir())


def test_an_estimate_does_not_depend_on_its_executor(executors, files):
    samples, paths = files
    here = estimate(samples, PLAN, "ml", 64, sample_rate=2e6, center_freq=1e8)
    for executor in (None, *executors):
        for there in (
            estimate(samples, PLAN, "ml", 64, "hann", 2e6, 1e8, executor=executor),
            estimate(paths, PLAN, "ml", 64, executor=executor),
        ):
            assert np.array_equal(there.psd, here.psd) and np.array_equal(there.stderr, here.stderr)
            assert there.has_bins_of(here) and len(there.sensors) == 3


def test_no_samples_travel_and_a_worker_notices_another_file(files):
    samples, (_, path) = files
    sent = pickle.dumps(ChannelStream(open_recording(path, offset="100samples"), 0))
    assert len(sent) < 2000
    assert np.array_equal(np.concatenate(list(pickle.loads(sent))), samples[2, 100:])
    path.write_bytes(gzip.compress(samples.tobytes(), 1))
    with pytest.raises(InputError, match="a file of another size"):
        iter(pickle.loads(sent))


def test_a_recordings_own_tuning_is_not_overridden_in_silence(files):
    with pytest.raises(InputError, match="give them to open_recording"):
        estimate(files[1], PLAN, sample_rate=1e6)


def test_the_command_gives_the_same_on_processes_and_on_dask(cli, client, files, tmp_path):
    names, spectra = [path.name for path in files[1]], []
    for flags in ([], ["--jobs", 2], ["--scheduler", client.scheduler.address]):
        cli("estimate", *names, "--method", "ls", "--compare", "-o", "out.csv", *flags)
        spectrum = load_spectrum(tmp_path / "out.csv")
        spectra.append([spectrum.psd, spectrum.stderr, spectrum.reference.psd])
    assert np.array_equal(spectra[0], spectra[1]) and np.array_equal(spectra[0], spectra[2])


def test_an_experiment_does_not_depend_on_its_executor(executors):
    here, *others = (
        experiment(SCENE, PLAN, ["ls", "ml"], trials=5, samples=6000, bins=32, executor=each)
        for each in (None, *executors)
    )
    for there in others:
        assert np.array_equal(there.values("nmse"), here.values("nmse"))
        assert there.roc.rows == here.roc.rows


def test_a_registered_function_reaches_the_workers_and_its_fault_comes_back(client, monkeypatch):
    monkeypatch.setattr(methods, "_REGISTERED", {})
    register_method("mine", lambda measured: measured.lags.real[:3])
    with pytest.raises(InputError, match="the estimator mine returned the shape"):
        experiment(SCENE, PLAN, "mine", trials=2, executor=client.get_executor())
