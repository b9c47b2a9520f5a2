"""From a file to plain data, and back."""
