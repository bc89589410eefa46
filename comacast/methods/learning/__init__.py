"""Learners, folds and encodings that several methods share."""
