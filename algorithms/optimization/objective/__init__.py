"""What ``lbfgs`` and the discrete refinement maximise."""
