"""The review of a cohort's EEG: its tables and pages."""
