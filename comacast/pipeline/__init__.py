"""Workers, the cache, training, prediction and the model folder."""
