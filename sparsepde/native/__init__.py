"""Loops that are put together at run time, as LLVM instructions on vectors. One compiles in milliseconds.

They are made of a fixed set of arithmetic operations and of numbers. No text of a user's gets into them.
"""

LANES = 8  # Numbers in a vector: a line of the cache. A loop may run up to so many places, less one, beyond its end.
BYTES = 8  # Of a number.
