"""From bytes to batches of cells, for every layout of file."""
