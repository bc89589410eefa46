"""A program written against commit 6066621. It must run unchanged on every later release: never edit it.

    python program.py FOLDER EDF

It prints, as JSON, every name that it met: functions, arguments, options, settings and columns.
"""

import dataclasses
import inspect
import json
import sys
import warnings
from pathlib import Path

import pandas as pd
import typer

import comacast
from comacast.cli import app
from comacast.methods import METHODS, find_method

folder, edf = Path(sys.argv[1]), sys.argv[2]
data, model, outputs = folder / "data", folder / "model", folder / "outputs"
run = {"jobs": 1, "cache": folder / "cache", "scheduler": None, "progress": False}
config = {"ciplv-graph": {"trees": 5}, "trajectory": {"window_s": 60, "trees": 5, "rounds": 3, "folds": 2}}
warnings.simplefilter("ignore", comacast.DataWarning)
names = {}


def note(name, result):
    if dataclasses.is_dataclass(result):
        names[name] = [field.name for field in dataclasses.fields(result)]
        for field in names[name]:
            note(f"{name}.{field}", getattr(result, field))
    elif isinstance(result, pd.DataFrame):
        names[name] = list(result.columns)


for name in comacast.__all__:
    if inspect.isfunction(function := getattr(comacast, name)):
        names[f"{name}()"] = list(inspect.signature(function).parameters)
for name, command in typer.main.get_command(app).commands.items():
    names[f"comacast {name}"] = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
for name in METHODS:
    names[f"[{name}]"] = list(find_method(name).settings_type.model_fields)

note("simulate", comacast.simulate(data, patients=6, seed=0))
note("check", comacast.check(data, jobs=1))
note("features", comacast.extract_features(data, hours=12, config=config, **run))
note(
    "hours",
    comacast.extract_features(data, method="trajectory", hours=12, per_hour=True, config=config, **run),
)
note("train", comacast.train(data, model, method="trajectory", hours=12, config=config, **run))
note("predict", comacast.predict(model, data, outputs, hours=12, **run))
names["explain"] = list(comacast.explain(model, data, "0001", **run)["group"])
note("score", comacast.score(data, outputs))
note("report", comacast.write_report(model, data, "0001", folder / "0001.html", **run))
config["hours"] = 12
note("validate", comacast.validate(data, folder / "results", hours=[12], resamples=100, config=config, **run))
names["results"] = sorted(path.name for path in (folder / "results").iterdir())
note(
    "import", comacast.import_edf(folder / "own", [edf], patient="0001", start_hour=12, age="63", mains_hz=50)
)
try:
    comacast.train(folder / "nowhere", model)
except comacast.ComacastError:
    print(json.dumps(names))
