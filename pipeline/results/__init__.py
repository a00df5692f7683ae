"""Result folders: everything needed to check a run, or run it again, with nothing else."""
