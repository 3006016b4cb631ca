"""The functions that users call: solve, compare, sweep, roll, simulate, export, diagnose and reproduce."""
