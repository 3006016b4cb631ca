"""Results as HTML, for notebooks and for the report."""
