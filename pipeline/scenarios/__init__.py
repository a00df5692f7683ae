"""Scenarios: every setting of a run, and the problem that they describe."""
