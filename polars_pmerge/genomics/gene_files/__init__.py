"""Files of genes and other regions, in any usual format. See docs/genes.md."""
