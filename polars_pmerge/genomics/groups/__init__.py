"""Windows, regions and sets: which rows belong to each."""
