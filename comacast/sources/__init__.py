"""All that makes or inspects a data folder."""
