"""The result figures of the paper, drawn again with the corrected equations."""
