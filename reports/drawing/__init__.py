"""The parts of plots, and the plots that every kind of case shares."""
