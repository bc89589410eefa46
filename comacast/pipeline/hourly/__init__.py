"""A table of hours in place of a data folder. See docs/hourly-tables.md."""
