"""Worst-case constants and null distributions, in NumPy and SciPy. Private."""
