"""Runs replicated jobs on worker processes or a cluster, and resumes them.

It knows nothing of scenarios: sweeps and the paper's figures both run on it.
"""
