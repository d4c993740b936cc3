"""Iteration on the matrix of several unknowns, preconditioned on its blocks."""
