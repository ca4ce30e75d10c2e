"""One reader for each format of flight log."""
