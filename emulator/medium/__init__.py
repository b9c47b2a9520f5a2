"""What lies between the nodes: the air and the control channel."""
