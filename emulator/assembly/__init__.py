"""From a scenario to wired nodes."""
