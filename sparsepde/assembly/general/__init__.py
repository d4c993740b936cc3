"""The general form on a grid: a graph of sparse operators and pointwise functions."""
