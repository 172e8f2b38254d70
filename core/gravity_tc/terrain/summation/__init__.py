"""The sum over a DEM: formulas that both engines share, and the loops of each."""
