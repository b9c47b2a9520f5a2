"""The keys of a scenario. Quantities are stored in SI units."""
