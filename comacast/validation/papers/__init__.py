"""Each published method's own experiment, beside the figures that its authors gave. See docs/reproduce.md."""

from comacast.errors import ComacastError
from comacast.validation.papers import bocanegra, carrasco, kolisnyk, sampaio, soares
from comacast.validation.papers.experiment import Paper

PAPERS = {module.PAPER.method: module.PAPER for module in (sampaio, carrasco, bocanegra, kolisnyk, soares)}


def find_paper(method: str) -> Paper:
    if method not in PAPERS:
        raise ComacastError(
            f"{method} has no published experiment to run; choose from {', '.join(PAPERS)}, "
            "or use `comacast validate`"
        )
    return PAPERS[method]
