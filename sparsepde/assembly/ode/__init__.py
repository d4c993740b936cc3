"""A general system as ``dy/dt = F(t, y)``, with a quick ``F``."""
