"""One file for each algorithm, named by its id: parameters to a library call, and on to layers."""
