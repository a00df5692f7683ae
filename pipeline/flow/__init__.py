"""Data that flows: a task may go down in many pieces, at a rate that follows the pass. docs/flow.md gives the rules."""
