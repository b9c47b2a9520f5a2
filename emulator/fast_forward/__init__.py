"""Skips the stretches of a run in which nothing happens but what can be sampled."""
