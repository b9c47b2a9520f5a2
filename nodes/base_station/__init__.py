"""The base station and its parts."""
