"""The results that commands return, their saved forms, and their display in the user's units."""
