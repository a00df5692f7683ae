"""Sweeps, and the paper's experiments and claims."""
