"""Open a result file, and recognise its columns. See docs/result-files.md."""
