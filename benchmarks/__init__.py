"""Measurements of speed, memory and quality. Each module's ``measure`` returns rows and text."""
