"""Files that list the ids in each set, in any usual format. See docs/genes.md."""
