"""The error rates of `call` on real patients, with one hospital left out at a time.

    python -m benchmarks.calls_evidence [DATA]

DATA holds icare/, and is ../shared/data unless given. Band powers stand in for a method's features.
"""

import sys
from pathlib import Path

import comacast
from comacast.report.validation_tables import tabulate_calls
from comacast.scoring import POOLED
from comacast.validation.calls import FALSE_GOOD, FALSE_POOR


def main(data: Path) -> None:
    result = comacast.validate(data / "icare/band-powers.csv", labels=data / "icare/patients.csv")
    table, calls = tabulate_calls(result), result.calls.query("method != 'clinical'")
    print(table.title, table.cells.to_string(index=False), *table.remarks, sep="\n")
    shares = calls.assign(share=calls["count"].astype(str) + "/" + calls["patients"].astype(str))
    print(shares.pivot_table("share", ["method", "score"], "hospital", "first", sort=False).to_string())
    print("\nThe same errors of the label, which is never indeterminate")
    labels = result.scores[result.scores["hospital"] == POOLED].pivot_table("value", "method", "score")
    errors = labels.assign(
        **{FALSE_POOR: labels["False-Positive Rate"], FALSE_GOOD: 1 - labels["Sensitivity"]}
    )
    print(errors[[FALSE_POOR, FALSE_GOOD, "Within-Hospital AUROC"]].round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared/data")
