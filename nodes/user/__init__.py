"""The user and its traffic."""
