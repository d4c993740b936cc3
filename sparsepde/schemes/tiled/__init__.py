"""Explicit steps on large grids, which memory would bound. Several steps pass over a tile while it is in the cache."""
