"""What a user calls: solve, compare, sweep, simulate, export, diagnose and reproduce."""
