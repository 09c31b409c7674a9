"""The figures that Matplotlib draws."""
