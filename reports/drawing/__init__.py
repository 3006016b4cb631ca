"""What plots are made of, and the plots that every kind of case shares."""
