"""The methods of He et al. (2024). Start with `edo.py`, which follows their Algorithm 1 line by line.

- `edo.py`: EDO, and the GA baseline, which differs in one step.
- `powers.py`: the optimal power P*, and the discrete powers above it.
- `vertices.py` and `conflict_graph.py`: the conflict graph.
- `chromosomes.py`: the encoding, and the fitness by a greedy independent set.
- `operators.py`: crossover, mutation and selection.
- `own_operators.py`: the same three as a user's plain Python.
- `baselines.py`: the Random baseline.
"""
