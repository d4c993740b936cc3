"""The control volumes of a grid, cut by the edge of a body. All that is known of the body is a test of points."""
