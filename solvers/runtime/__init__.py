"""The run that a method is given, and the child process that it works in."""
