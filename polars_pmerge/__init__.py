"""Merge many p-values into one, validly under any dependence."""
