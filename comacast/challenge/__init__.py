"""What the Challenge's scripts at the root of the repository call."""
