"""Groups of parameters that several algorithms share, and their values as library settings."""
