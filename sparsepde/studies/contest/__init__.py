"""The parts of `compare_schemes`: one scheme's run, and each of its measures."""
