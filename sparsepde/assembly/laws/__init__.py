"""Conservation laws on a grid: limited values on the faces, upwind fluxes through them, and the cells' balances."""
