"""A problem as the arrays that solvers work on, built from plain tables."""
