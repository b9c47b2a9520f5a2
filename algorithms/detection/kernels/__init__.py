"""The arithmetic of the two steps, on batches of OFDM symbols."""
