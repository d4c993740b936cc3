"""Lists of assignments to flat arrays, which share one pass over memory.

`operands` has what the formulas are made of, `loops` compiles one assignment, and `programs` runs many.
"""
