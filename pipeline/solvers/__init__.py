"""Scheduling methods and the upper bound, behind one `solve()`."""
