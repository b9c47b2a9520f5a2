"""The observer: it stands outside the nodes, holds the truth and counts."""
