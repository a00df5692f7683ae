"""The link, tasks, the problem, schedules and their checker."""
