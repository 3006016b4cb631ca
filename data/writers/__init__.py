"""Tables and cases as spreadsheets."""
