"""The fast case on a shaped body. It keeps the five or seven points of the box, and their symmetry."""
