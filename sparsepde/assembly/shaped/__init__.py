"""Bodies that are a part of their box: its operators, restricted to the cells of the body and mended at its edge."""
