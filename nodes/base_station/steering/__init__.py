"""From what is known to commands for the RIS."""
