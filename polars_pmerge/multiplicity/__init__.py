"""From many p-values to a list of discoveries: adjusted p-values and closed testing."""
