"""From samples to bits and records."""
