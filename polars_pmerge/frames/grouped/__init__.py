"""Merging by group over tables that do not fit in memory, on one machine or on many."""
