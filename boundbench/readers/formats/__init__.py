"""From a file's bytes, or a DataFrame, to a grid of cells."""
