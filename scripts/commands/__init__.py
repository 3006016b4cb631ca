"""One module for each command: a docstring, `add_arguments(parser)` and `run(arguments) -> exit code`.

All are imported for `--help`, so each imports its libraries inside `run`.
"""
