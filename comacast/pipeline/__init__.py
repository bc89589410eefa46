"""Running steps: settings, workers, the cluster and the cache."""
