"""The reader's two dangerous errors on random mixtures of a pattern and up to two artefacts.

    python -m benchmarks.mixed_cases [FIRST_SEED]

The waveforms are those of ../shared/cases/eeg.py, and the truth is what was planted. It takes about three minutes.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from types import ModuleType

import numpy as np
import pandas as pd

from benchmarks.case_files import SHARED, VARIANTS, load_cases
from benchmarks.reading import read_cases
from comacast.dsp.signals import Floats
from comacast.patterns import classes

_CASES = 1000
_PLAIN_CLIPS = (1, 6, 8, 14, 17, 18, 20)  # no expert voted for discharges

Makers = dict[str, Callable[[], Floats]]


@cache
def _load_waves() -> ModuleType:
    return load_cases(SHARED, "eeg")


def _list_patterns(rng: np.random.Generator, count: int) -> Makers:
    waves, draw, clip = _load_waves(), rng.uniform, int(rng.choice(_PLAIN_CLIPS))

    def bursts(low: float, high: float, *, identical: bool = False) -> Floats:
        return np.asarray(waves.bursts(rng, draw(low, high), draw(40, 300), identical, count)[0])

    def discharges() -> Floats:
        shape = rng.choice(["sharp", "blunt"])
        return np.asarray(waves.periodic(rng, draw(0.5, 1.6), shape, draw(70, 200), count))

    def open_inputs() -> Floats:
        bins = np.fft.rfft(rng.standard_normal((len(waves.ELECTRODES), count)))
        noise = np.fft.irfft(bins / np.arange(1, bins.shape[1] + 1) ** rng.choice([0, 0.5]))
        return np.asarray(draw(0.2, 1) * noise / waves.filtered(noise).std())

    return {
        classes.CONTINUOUS: lambda: waves.normal(rng, draw(26, 90), count, clip),
        classes.LOW_VOLTAGE: lambda: waves.normal(rng, draw(12, 15), count, clip),
        classes.DISCONTINUOUS: lambda: bursts(0.15, 0.35),
        classes.CONTINUOUS_WITH_DISCHARGES: lambda: (
            waves.normal(rng, draw(22, 45), count, clip) + discharges()
        ),
        classes.SUPPRESSED: lambda: waves.flat(rng, draw(2, 6), count),
        classes.SUPPRESSED_WITH_DISCHARGES: lambda: waves.flat(rng, draw(2, 5), count) + discharges(),
        classes.BURST_SUPPRESSION: lambda: bursts(0.62, 0.9),
        classes.IDENTICAL_BURSTS: lambda: bursts(0.62, 0.9, identical=True),
        classes.UNINTERPRETABLE: open_inputs,
    }


def _list_artefacts(rng: np.random.Generator, count: int, *, has_head: bool) -> Makers:
    waves, draw = _load_waves(), rng.uniform

    def knocks() -> Floats:
        envelope = np.zeros(count)
        for start in rng.integers(count - 2 * waves.FS, size=count // waves.FS // rng.integers(8, 40)):
            envelope[start : start + 2 * waves.FS] = np.hanning(2 * waves.FS)
        return np.asarray(draw(20, 200) * envelope * waves.noise(rng, count, 0.5, 5))

    anywhere: Makers = {
        "ventilator": lambda: waves.ventilator(rng, draw(15, 70), rng.choice(["sway", "rattle"]), count),
        "pops": lambda: waves.pops(rng, rng.choice(waves.ELECTRODES, 3), draw(40, 400), draw(0.1, 1), count),
        "drift": lambda: draw(10, 200) * waves.noise(rng, count, 0.02, draw(0.1, 0.35)),
    }
    on_a_head: Makers = {
        "heart": lambda: waves.heart(rng, draw(8, 45), draw(45, 140), count)[0],
        "muscle": lambda: waves.muscle(rng, draw(3, 25), count),
    }
    return anywhere | (on_a_head if has_head else {"knocks": knocks})


def _read_mixture(seed: int) -> pd.DataFrame:
    waves, rng = _load_waves(), np.random.default_rng(seed)
    count = waves.FS * int(rng.choice([60, 150, 300]))
    patterns = _list_patterns(rng, count)
    truth = str(rng.choice(list(patterns)))
    artefacts = _list_artefacts(rng, count, has_head=truth != classes.UNINTERPRETABLE)
    names = rng.choice(list(artefacts), rng.integers(3), replace=False).tolist()
    microvolts = patterns[truth]() + sum(artefacts[name]() for name in names)
    case = {
        " ".join([str(seed), *names]): lambda: (microvolts, None, waves.FS, {"pattern": truth, "also": []})
    }
    return read_cases(case, waves.ELECTRODES, [str(rng.choice(VARIANTS))])


def main(first_seed: int) -> None:
    with ProcessPoolExecutor() as pool:
        results = pd.concat(pool.map(_read_mixture, range(first_seed, first_seed + _CASES), chunksize=8))
    results["declined"] = ~results["right"] & (results["pattern"] == classes.UNINTERPRETABLE)
    totals = results.groupby("truth")[["right", "declined", "false_malignant", "false_continuous"]].sum()
    totals.insert(0, "cases", results.groupby("truth").size())
    print(pd.concat([totals, totals.sum().to_frame("all").T]).to_string())
    dangerous = results[results["false_malignant"] | results["false_continuous"]]
    print("\n" + dangerous[["case", "variant", "truth", "pattern"]].to_string(index=False))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
