"""Studies: each answers a question about a problem in one call."""
