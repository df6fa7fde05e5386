"""The namespace, and the drivers that run any method on columns, arrays and tables. Private."""
