"""The steps of the schemes for ``dy/dt = F(t, y)``."""
