"""The error of the grid and the steps: estimating it, and meeting a tolerance. Both compare plain solves."""
