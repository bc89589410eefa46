"""The paper's pipeline written straight down with library calls: the yardstick for speed and for results."""

from dataclasses import dataclass
from pathlib import Path

import igraph
import mne
import numpy as np
import pandas as pd
import wfdb
from mne_connectivity import spectral_connectivity_time
from scipy import signal

from comacast.dsp.signals import Floats
from comacast.electrodes import BIPOLAR_PAIRS

RATE_HZ = 125


@dataclass(frozen=True)
class BaselineResult:
    window_start_s: int
    window_gqi: Floats
    matrix: Floats
    features: dict[str, Floats]


def run_baseline(header_path: Path, *, measure: str = "ciplv") -> BaselineResult:
    record = wfdb.rdrecord(str(header_path.with_suffix("")))
    raw, rate_hz = record.p_signal.T, record.fs
    mains_hz = next(float(line.split(":")[1]) for line in record.comments if line.startswith("Utility"))
    filtered = mne.filter.notch_filter(raw, rate_hz, mains_hz, verbose="error")
    filtered = mne.filter.filter_data(filtered, rate_hz, 0.1, 40, verbose="error")
    seconds = int(record.sig_len / rate_hz)
    nearest = np.round(np.arange(seconds * RATE_HZ) * rate_hz / RATE_HZ).astype(int)
    firsts, others = np.array([[record.sig_name.index(name) for name in pair] for pair in BIPOLAR_PAIRS]).T
    filtered, raw = filtered[:, nearest], raw[:, nearest]
    bipolar = filtered[firsts] - filtered[others]

    flat = _find_flat(raw)
    flat = flat[firsts] | flat[others] | _find_flat(raw[firsts] - raw[others])
    moving_sd = (
        pd.DataFrame(bipolar.T).rolling(2 * RATE_HZ, center=True, min_periods=1).std(ddof=0).to_numpy().T
    )
    gqi = (
        np.maximum(np.abs(bipolar) - 60, 0) + 100 * np.repeat(flat, RATE_HZ, axis=1) + 100 * (moving_sd > 12)
    )
    starts_s = range(0, seconds - 299, 150)
    window_gqi = np.array([gqi[:, max(s - 30, 0) * RATE_HZ : (s + 330) * RATE_HZ].mean() for s in starts_s])
    start_s = starts_s[int(np.argmin(window_gqi))]

    matrix = _connect(bipolar[:, start_s * RATE_HZ : (start_s + 300) * RATE_HZ], measure)
    return BaselineResult(start_s, window_gqi, matrix, _measure_graph(matrix))


def _find_flat(samples: Floats) -> np.ndarray:
    return samples.reshape(len(samples), -1, RATE_HZ).std(axis=2) < 0.1


def _connect(window: Floats, measure: str) -> Floats:
    taps = signal.firwin(1025, [0.1, 3.5], window=("chebwin", 100), pass_zero=False, fs=RATE_HZ)
    padded = np.pad(window, ((0, 0), (512, 512)), "reflect", reflect_type="odd")
    delta = signal.fftconvolve(padded, taps[None], mode="valid", axes=1)
    epochs = delta.reshape(len(delta), 30, -1).transpose(1, 0, 2)
    frequencies_hz = np.arange(0.5, 4, 0.5)
    result = spectral_connectivity_time(
        epochs,
        frequencies_hz,
        method=measure,
        sfreq=RATE_HZ,
        n_cycles=frequencies_hz / 2,
        average=True,
        faverage=True,
        verbose="error",
    )
    lower = result.get_data("dense")[:, :, 0]
    return lower + lower.T


def _measure_graph(matrix: Floats) -> dict[str, Floats]:
    cutoff = np.sort(matrix[np.triu_indices(len(matrix), 1)])[-31]
    kept = np.where(matrix >= cutoff, matrix, 0)
    graph = igraph.Graph.Weighted_Adjacency(kept, mode="undirected")
    graph.es["length"] = [1 / weight for weight in graph.es["weight"]]
    giant = graph.connected_components().giant()
    paths = np.zeros(matrix.shape)
    for a, b in zip(*np.triu_indices(len(matrix), 1), strict=True):
        paths[a, b] = paths[b, a] = graph.vertex_connectivity(a, b, neighbors="ignore") + (kept[a, b] > 0)
    roots, degrees = np.cbrt(kept / kept.max()), np.array(graph.degree())
    features = {
        "mean": matrix.sum(axis=1) / (len(matrix) - 1),
        "hub_score": graph.hub_score(weights="weight"),
        "betweenness": graph.betweenness(weights="length"),
        "average_connectivity": paths.sum(axis=1) / (len(matrix) - 1),
        "graph_path_length": giant.average_path_length(weights="length"),
        "graph_efficiency": np.mean(giant.harmonic_centrality(weights="length")),
        "graph_max_degree": degrees.max(),
        "graph_clustering": np.mean(np.diag(roots @ roots @ roots) / np.maximum(degrees * (degrees - 1), 1)),
        "graph_modularity": graph.community_fastgreedy(weights="weight").as_clustering().modularity,
        "graph_average_connectivity": paths.sum() / (len(matrix) * (len(matrix) - 1)),
    }
    return {name: np.asarray(values, float) for name, values in features.items()}
