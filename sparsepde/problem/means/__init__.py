"""Data that the grid does not resolve, as their means over its cells. Smooth, resolved data keep their point values."""
