"""What every solver of whole tasks stands on, whether it is built in or a user's own.

- `plan.py`: a schedule that is valid at all times. `placing.py` has its compiled loops.
- `transmissions.py`: columns with their power, value and shares of the limits. `rows.py` tidies a user's rows.
- `run.py`: one run of a solver: its clock, its random numbers, its best plan and its history.
- `solver.py`: the base class of solvers.
- `check.py`: the public `check`.
"""
