"""Arrays to arrays: filters, resampling, signal quality and window selection."""
