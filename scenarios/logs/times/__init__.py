"""From columns of text to seconds."""
