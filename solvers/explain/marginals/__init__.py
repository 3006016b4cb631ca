"""What each demand, supply and binding limit is worth at a solution."""
