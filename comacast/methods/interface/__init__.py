"""What a method is, and the figures that it may ask for."""
