"""Training, predicting and the model folder."""
