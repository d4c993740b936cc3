"""What flows in through each side of a solution, from the balances of the cells.

Where a side's condition gives the flux, that is what its nodes let in. Where it holds their value, the scheme has left
their balances out, and the flux is what those lack.
"""
