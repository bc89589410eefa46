"""Downloading I-CARE: the site's list of files, verified transfers, and fetching what a method reads."""
