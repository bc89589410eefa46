"""Two independent sets of five-minute ICU EEG cases, written without sight of the pattern reader.

    for name, make in build_cases(data, "first").items():
        uv, ecg, rate_hz, truth = make()

`uv` is (19, n) microvolts in the order of ELECTRODES; `ecg` is (n,), or None where no ECG was recorded.
Waveforms are cut from the real recordings under `data` wherever possible. Seeds come from the names.

The truths are model-labelled: they say what a model planted, checked by measuring the brain's signal before
artefact was added. No clinician has read these cases, and a score on them is not clinical accuracy.

Keys of `truth`, the last three absent where the case fixes nothing:
    pattern         the class of the brain's activity
    also            other acceptable classes, at a boundary or where the artefact may hide the brain
    continuity      share of time outside suppression
    discharge_rate  cerebral discharges per second
    identical       whether there are identical bursts
"""

import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .head import ELECTRODES, RATE, Array
from .recipes import Recipe, recipes
from .sources import Scene

__all__ = ["ELECTRODES", "build_cases"]

Case = tuple[Array, Array | None, int, dict[str, Any]]


def build_cases(data: Path, which: str) -> dict[str, Callable[[], Case]]:
    """The cases of the set "first" or "second". Nothing is read until a case is called."""
    if which not in ("first", "second"):
        raise ValueError(f'The set is "first" or "second", not {which!r}.')
    named = {f"{which}_{kind}": recipe for kind, recipe in recipes(which == "second").items()}
    return {name: partial(_build, data, name, recipe) for name, recipe in named.items()}


def _build(data: Path, name: str, recipe: Recipe) -> Case:
    scene = Scene(data, np.random.default_rng(zlib.crc32(name.encode())))
    for step in (*recipe.brain, *recipe.artefacts):
        step(scene)
    return scene.uv, scene.ecg, RATE, {**recipe.truth, **scene.planted, "also": list(recipe.also)}
