"""Files: problems, results and matrices."""
