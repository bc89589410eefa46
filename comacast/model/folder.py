"""Saving and loading a model. The folder is data: loading runs no code from it.

The parts go into a new subfolder and the manifest that names it is replaced last, so the previous model
stays whole until the new one is, and nothing is written outside the folder.
"""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import safetensors.numpy

from comacast.cohort.folders import MODEL_FOLDER
from comacast.cohort.outputs import REPLACED, prepare_bare_folder
from comacast.errors import ComacastError
from comacast.methods import METHODS, UnknownMethodError, find_method
from comacast.methods.interface.base import Arrays, Fitted
from comacast.methods.learning.learners import Learner, fit_learner
from comacast.methods.plugins import describe_package, list_plugins
from comacast.model.estimators import build_estimator, describe_estimator, dump_estimator, load_estimator
from comacast.model.manifest import (
    MANIFEST_NAME,
    PARTS_PATTERN,
    Manifest,
    is_foreign,
    list_versions,
    read_manifest,
    report_damage,
)
from comacast.model.predicting import Model
from comacast.pipeline.config import build_method
from comacast.support.extras import require_extra
from comacast.support.files import WriteError, require_writable_folder, write_atomically
from comacast.support.notices import notify
from comacast.support.numbers import count

_PLUGIN = "plug-in"  # among the versions; it is shown to people, and never imported
_PART_SUFFIXES = (".skops", ".recipe.json", ".table.safetensors", ".arrays.safetensors", ".document.json")
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, zipfile.BadZipFile, safetensors.SafetensorError)


def prepare_model_folder(folder: Path) -> None:
    """Fail before training, not after it, if the model could not be saved here. Say what it will replace."""
    _refuse_foreign(folder)
    prepare_bare_folder(folder, own=MODEL_FOLDER)
    if (folder / MANIFEST_NAME).exists():
        try:
            old = read_manifest(folder)
            earlier = f"{old.method} model ({old.hours:g} h, {count(old.training.patients, 'patient')})"
        except ComacastError:
            earlier = "unreadable model"
        notify(REPLACED, f"{folder}: replacing the {earlier} of an earlier run once training has ended")


def _refuse_foreign(folder: Path) -> None:
    if is_foreign(folder):
        raise ComacastError(f"{folder}: holds another program's {MANIFEST_NAME}; choose another model folder")


def save_model(model: Model, folder: Path) -> None:
    _refuse_foreign(folder)
    require_writable_folder(folder)
    previous = [path for path in folder.iterdir() if re.fullmatch(PARTS_PATTERN, path.name)]
    parts = folder / f"parts-{1 + max((int(path.name[6:]) for path in previous), default=0)}"
    try:
        parts.mkdir()
    except OSError as error:
        raise WriteError.at(parts, error) from error
    try:
        digests = {}
        for name, content in _serialise(model.fitted):
            write_atomically(parts / name, content, durable=True)
            digests[name] = hashlib.sha256(content).hexdigest()
        manifest = Manifest(
            method=model.method.name,
            hours=model.hours,
            settings=model.method.settings.model_dump(mode="json"),
            threshold=model.fitted.threshold,
            calls=model.thresholds,
            facts=model.fitted.facts,
            training=model.counts,
            versions=list_versions() | _name_plugin(model.method.name),
            feature_names=list(model.feature_names),
            training_patients=list(model.training_patients),
            parts_folder=parts.name,
            sha256=digests,
        )
        write_atomically(folder / MANIFEST_NAME, manifest.model_dump_json(indent=2) + "\n", durable=True)
    finally:  # Ctrl-C can come at any moment, so the manifest itself says which parts to keep
        for unused in previous if _names_parts(folder, parts) else [parts]:
            _remove_parts(unused)


def _remove_parts(parts: Path) -> None:
    """Remove only what a save writes, in case the folder is somebody else's."""
    with suppress(OSError):
        for path in parts.iterdir():
            if path.name.endswith((*_PART_SUFFIXES, ".tmp")):
                path.unlink()
        parts.rmdir()


def _names_parts(folder: Path, parts: Path) -> bool:
    try:
        return read_manifest(folder).parts_folder == parts.name
    except ComacastError:
        return False


def _serialise(fitted: Fitted) -> Iterator[tuple[str, bytes]]:
    for name, learner in fitted.learners.items():
        recipe = {"estimator": describe_estimator(learner.estimator), "columns": learner.columns}
        weights = {} if learner.weights is None else {"weights": learner.weights}
        yield f"{name}.skops", dump_estimator(learner.estimator)
        yield f"{name}.recipe.json", json.dumps(recipe).encode()
        yield (
            f"{name}.table.safetensors",
            _dump_arrays({"table": learner.table, "target": learner.target, **weights}),
        )
    for name, arrays in fitted.arrays.items():
        yield f"{name}.arrays.safetensors", _dump_arrays(arrays)
    for name, document in fitted.documents.items():
        yield f"{name}.document.json", json.dumps(document).encode()


def _dump_arrays(arrays: Arrays) -> bytes:
    return safetensors.numpy.save({name: np.array(array, order="C") for name, array in arrays.items()})


def load_model(folder: Path) -> Model:
    manifest = read_manifest(folder)
    try:
        method_type = find_method(manifest.method)
    except UnknownMethodError as error:
        cause = "was made by a newer comacast or is damaged"
        if package := manifest.versions.get(_PLUGIN):
            cause = f"was made with a plug-in that is not installed ({package[:80]!r})"
        raise ComacastError(f"{folder}: {cause}: {error}") from None
    require_extra(method_type.extra, f"the method {manifest.method}")
    method = build_method(method_type, manifest.settings, str(folder / MANIFEST_NAME))
    parts = _read_parts(folder, manifest)

    stored, installed = manifest.versions, list_versions()
    if (plugin := _name_plugin(method.name).get(_PLUGIN)) != stored.get(_PLUGIN):
        notify(
            "changed plug-in",
            f"{folder}: was trained with {stored.get(_PLUGIN)} and this is {plugin}; "
            "train it again if the features have changed",
        )
    changed = [name for name in ("scikit-learn", "skops") if stored.get(name) != installed[name]]
    refit = bool(changed and _select(parts, ".skops"))
    if refit:
        notify(
            "refitted model",
            f"{folder}: was trained with {changed[0]} {stored.get(changed[0])} and this is "
            f"{installed[changed[0]]}, so it is refitted from its stored training table; "
            "predictions may differ slightly",
        )
    try:
        fitted = Fitted(
            learners={name: _load_learner(name, parts, refit=refit) for name in _select(parts, ".skops")},
            arrays={
                name: safetensors.numpy.load(c) for name, c in _select(parts, ".arrays.safetensors").items()
            },
            documents={name: json.loads(c) for name, c in _select(parts, ".document.json").items()},
            facts=manifest.facts,
            threshold=manifest.threshold,
        )
    except _DAMAGE as error:
        raise report_damage(folder, f"{type(error).__name__}: {str(error).partition(chr(10))[0]}") from error
    names, patients = tuple(manifest.feature_names), tuple(manifest.training_patients)
    return Model(method, manifest.hours, fitted, names, manifest.training, patients, manifest.calls)


def _name_plugin(method_name: str) -> dict[str, str]:
    entries = None if method_name in METHODS else list_plugins().get(method_name)
    return {_PLUGIN: describe_package(entries[0])} if entries else {}


def _read_parts(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    parts = {}
    try:
        present = [path.name for path in (folder / manifest.parts_folder).iterdir()]
        for name, digest in manifest.sha256.items():
            parts[name] = (folder / manifest.parts_folder / name).read_bytes()
            if hashlib.sha256(parts[name]).hexdigest() != digest:
                raise report_damage(folder, f"{manifest.parts_folder}/{name} does not match its checksum")
    except OSError as error:
        raise report_damage(folder, f"{error.filename}: {error.strerror}") from error
    for name in present:
        if name not in parts and name.endswith(_PART_SUFFIXES) and not name.startswith("."):
            raise report_damage(folder, f"{MANIFEST_NAME} does not list {name}")
    return parts


def _select(parts: Mapping[str, bytes], suffix: str) -> dict[str, bytes]:
    return {name.removesuffix(suffix): content for name, content in parts.items() if name.endswith(suffix)}


def _load_learner(name: str, parts: Mapping[str, bytes], *, refit: bool) -> Learner:
    recipe = json.loads(parts[f"{name}.recipe.json"])
    stored = safetensors.numpy.load(parts[f"{name}.table.safetensors"])
    table, target, weights = stored["table"], stored["target"], stored.get("weights")
    if refit:
        named = pd.DataFrame(table, columns=recipe["columns"])
        return fit_learner(build_estimator(recipe["estimator"]), named, target, weights)
    return Learner(load_estimator(parts[f"{name}.skops"]), tuple(recipe["columns"]), table, target, weights)
