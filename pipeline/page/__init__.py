"""`plan.html`: a result as one page to explore in a browser."""
