"""What every solver of whole tasks stands on, whether it is built in or a user's own.

- `plan.py`: a schedule that is valid at all times. `placing.py` has its compiled loops.
- `transmissions.py`: columns with their power, value and shares of the limits; and how rows become such.
- `run.py`: one run of a solver: its clock, its random numbers, its best plan and its history.
- `solver.py`: the base class of solvers.
- `greedy.py`: the two shortest solvers, which use only what a user can.
- `check.py`: the public `check`.
"""
