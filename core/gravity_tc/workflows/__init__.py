"""Several steps in one call, and the steps as they apply to a table of stations."""
