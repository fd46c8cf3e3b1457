"""What is told about a run, on the terminal and as a page."""
