"""A case's lists, such as a network's nodes, pipes and units, as CSV files or the sheets of a workbook."""
