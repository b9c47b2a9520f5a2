"""What a scenario promises, what is doubtful about it, and what to change."""
