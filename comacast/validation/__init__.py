"""Judging methods on patients they have not seen: splits, horizons, intervals and the paper's experiment."""
