"""Pictures of the tables, on Matplotlib, which is loaded only when one is drawn."""
