"""Phase locking against plain loops, and the embedding at the size of the full database, on one core.

python -m benchmarks.synchrony_speed [RECORDINGS]; the signals are synthetic. It needs about 1.5 GB.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import TypeVar

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

from comacast.dsp.signals import Floats
from comacast.features.phase_locking import Complexes, lock_all, lock_pairs, to_phasors
from comacast.methods.synchrony.embedding import embed_snippets
from comacast.methods.synchrony.settings import SynchronySettings
from comacast.methods.synchrony.step import PLACES, RATE_HZ, SNIPPET_S

DATABASE_RECORDINGS = 23_500
EXACT_RECORDINGS = 2000

Result = TypeVar("Result")


def time_cpu_s(function: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    started = time.process_time()
    results = [function() for _ in range(repeats)]
    return (time.process_time() - started) / repeats, results[0]


def lock_fast(analytic: Complexes) -> tuple[float, float]:
    """The means of R over pairs and of Z, as the method computes them."""
    phasors, usable = to_phasors(analytic), np.ones(analytic.shape[:2], bool)
    return float(np.nanmean(np.abs(lock_pairs(phasors, usable)))), float(lock_all(phasors, usable).mean())


def lock_by_pair(analytic: Complexes, *, z_by_sample: bool) -> tuple[float, float]:
    """The paper's equations 2 and 3 as written: angles, and a loop over pairs (and for Z over samples)."""
    phases = np.angle(analytic).astype(float)
    pairs = combinations(range(len(PLACES)), 2)
    coherence = [np.abs(np.exp(1j * (phases[:, a] - phases[:, b])).mean(axis=1)) for a, b in pairs]
    if z_by_sample:
        locking = np.mean([abs(np.exp(1j * sample).mean()) for segment in phases for sample in segment.T])
    else:
        locking = np.abs(np.exp(1j * phases).mean(axis=1)).mean()
    return float(np.mean(coherence)), float(locking)


def compare_locking() -> None:
    noise = np.random.default_rng(0).standard_normal((30, len(PLACES), 10 * RATE_HZ), np.float32)
    analytic = signal.hilbert(noise + noise[:, :1] / 2)
    fast_s, fast = time_cpu_s(partial(lock_fast, analytic), 100)
    print(
        f"R and Z of five minutes in one band; in brackets, two bands of {DATABASE_RECORDINGS:,} recordings"
    )
    print(f"  matrix products: {1000 * fast_s:.1f} ms ({2 * DATABASE_RECORDINGS * fast_s / 60:.1f} min)")
    for name, by_sample in (("loop over pairs", False), ("loops over pairs and samples", True)):
        slow_s, slow = time_cpu_s(partial(lock_by_pair, analytic, z_by_sample=by_sample), 3)
        print(
            f"  {name}: {1000 * slow_s:.0f} ms ({2 * DATABASE_RECORDINGS * slow_s / 60:.0f} min), "
            f"{slow_s / fast_s:.0f} x as long; results differ by {np.abs(np.subtract(slow, fast)).max():.0e}"
        )


def make_snippets(count: int) -> tuple[list[Floats], Floats]:
    """Slow noise whose amplitude differs between recordings, and their sampling rates."""
    rng, shape = np.random.default_rng(0), (len(PLACES), SNIPPET_S * RATE_HZ)
    snippets = [
        signal.lfilter([size_uv], [1, -0.8], rng.standard_normal(shape)).astype(np.float32)
        for size_uv in rng.lognormal(1.5, 0.8, count)
    ]
    return snippets, rng.choice([200.0, 250, 256, 500, 512], count)


def compare_embeddings(count: int) -> None:
    snippets, rates_hz = make_snippets(max(count, EXACT_RECORDINGS))
    usual = SynchronySettings.model_validate({}).embedding_landmarks

    def run(recordings: int, landmarks: int) -> tuple[float, Floats]:
        settings = SynchronySettings.model_validate({"embedding_landmarks": landmarks})
        tracemalloc.start()
        cpu_s, (points, _) = time_cpu_s(
            partial(embed_snippets, snippets[:recordings], rates_hz[:recordings], settings)
        )
        peak_mb = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(
            f"  {recordings:,} recordings, {landmarks:,} landmarks: {cpu_s:.1f} CPU-s, peak {peak_mb:.0f} MB"
        )
        return cpu_s, points

    print("Embedding")
    exact_s, exact = run(EXACT_RECORDINGS, EXACT_RECORDINGS)
    _, sampled = run(EXACT_RECORDINGS, usual)
    # The two axes may turn, so each exact one is compared with its best linear fit.
    design = np.column_stack([sampled, np.ones(len(sampled))])
    agreement = 1 - np.linalg.lstsq(design, exact)[1] / len(exact)
    print(
        f"  the second map explains {agreement[0]:.1%} of the first one's x and {agreement[1]:.1%} of its y"
    )
    full_s, _ = run(count, usual)
    projected_s = exact_s * (count / EXACT_RECORDINGS) ** 3
    print(
        f"  with every recording a landmark, scaled by the cube and not run: {projected_s / 3600:.1f} CPU-h "
        f"({projected_s / full_s:.0f} x as long), and {(len(PLACES) + 1) * 8 * count**2 / 2**30:.0f} GB of kernels"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        compare_locking()
        compare_embeddings(int(sys.argv[1]) if len(sys.argv) > 1 else DATABASE_RECORDINGS)
