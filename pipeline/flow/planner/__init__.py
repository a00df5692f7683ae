"""The solvers of flowing data. docs/flow-solvers.md explains the method, and says what each file does."""
