"""`--check`: a solved case, worked out again by other means."""
