"""`--report`: the record of a run as JSON, or as a page for people. See docs/report.md."""
