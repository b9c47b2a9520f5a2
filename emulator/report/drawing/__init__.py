"""Charts as SVG that stretches, with HTML labels that stay legible at any width."""
