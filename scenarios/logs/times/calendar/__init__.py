"""Times that are written as dates and times of day."""
