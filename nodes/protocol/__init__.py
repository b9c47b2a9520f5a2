"""What the nodes have agreed on: timing, messages and packet formats."""
