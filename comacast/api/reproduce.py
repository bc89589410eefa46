"""Run a published method's own experiment."""

from pathlib import Path
from typing import Annotated, Unpack

from comacast.api.options import RunOptions, build_runtime
from comacast.api.validate import (
    REPORT_NAME,
    build_protocol,
    prepare_results,
    read_labelled,
)
from comacast.methods import DEFAULT_METHOD
from comacast.pipeline.config import ConfigSource, load_config
from comacast.report.papers import render_reproduction_report
from comacast.support.extras import require_extra
from comacast.support.files import PathLike, write_atomically
from comacast.validation.papers import find_paper
from comacast.validation.papers.experiment import Experiment
from comacast.validation.papers.result import Reproduction
from comacast.validation.protocol import save_validation


def reproduce(
    data: PathLike,
    output: PathLike | None = None,
    *,
    method: Annotated[str, "the name of one published method"] = DEFAULT_METHOD,
    resamples: int = 1000,
    seed: int = 0,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> Reproduction:
    """Run the experiment of the paper behind `method`. docs/reproduce.md describes each.

    Returns the `comparison` with the published scores, the `held_out` validation, the `in_sample` predictions
    and the paper's other `analyses`. With `output`, also writes them to that folder, with `report.html`.
    """
    data, folder = Path(data), None if output is None else Path(output)
    settings, runtime = load_config(config), build_runtime(options)
    chosen = settings.build_method(method)
    paper = find_paper(chosen.name)
    require_extra(chosen.extra, f"the method {chosen.name}")
    labels, unlabelled = read_labelled(data)
    protocol = build_protocol(paper.choose_split(labels, data), resamples, seed)
    protocol.check(labels)
    prepare_results(folder, more=["comparison", *paper.tables])
    result = paper.run(Experiment(data, labels, unlabelled, settings, protocol, runtime))
    if folder is not None:
        tables = {"in_sample": result.in_sample, **result.analyses}
        own = {name: tables[name] for name in paper.tables}
        save_validation(result.held_out, folder, comparison=result.comparison, **own)
        write_atomically(folder / REPORT_NAME, render_reproduction_report(result, paper.citation))
    return result
