"""The true shape of a solution, for pictures and VTK files: the edge of its body, and the place of its angle."""
