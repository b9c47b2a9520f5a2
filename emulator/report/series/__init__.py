"""What a run's files say happened over time."""
