"""A formula of a solution's unknowns and their derivatives, on its nodes."""
