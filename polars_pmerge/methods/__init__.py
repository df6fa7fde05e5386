"""One file for each combining function: its statistic, thresholds and p-values. Private."""
