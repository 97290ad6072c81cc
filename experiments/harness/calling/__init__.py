"""How a class, a function or a command is given its rows, its k and its seed."""

SCRATCH_VARIABLE = "KSIL_SCRATCH"  # Names a folder that is removed even if the worker is killed.
