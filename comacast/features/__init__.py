"""Arrays to named numbers."""
