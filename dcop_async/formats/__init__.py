"""Problem files, one module for each format."""
