"""The gravity of bodies, and finding it in a series."""
