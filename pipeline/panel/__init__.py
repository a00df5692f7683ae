"""A live panel for Jupyter. `controls` give `choices`, which make a `view`, and `widget` puts it on the screen."""
