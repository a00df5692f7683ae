"""The methods of He et al. (2024): EDO, its conflict graph and its baselines."""
