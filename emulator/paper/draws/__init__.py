"""What one channel draw adds to each figure. These functions run on the workers."""
