"""What headings, programs, chromosomes and builds are called, for every kind of file alike."""
