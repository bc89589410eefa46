"""Files in and out: patients, labels, recordings, predictions, EDF import and download."""
