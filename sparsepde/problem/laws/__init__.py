"""Equations read as conservation laws: what they store, what flows, and how fast their waves run."""
