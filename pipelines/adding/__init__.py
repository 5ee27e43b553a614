"""What `holdbook add` decides about a file: which kind of input it is, and where in `inputs/` it belongs."""
