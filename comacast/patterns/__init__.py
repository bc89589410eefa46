"""From filtered bipolar channels to a clinician's reading. It knows no files, methods or outcomes."""
