"""Running a simulator: in parallel, through a journal, or as an external program."""
