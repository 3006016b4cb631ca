"""What the commands return, its saved forms, and its values in the user's units."""
