"""The greatest sizes of a case, which the readers check before they parse and the schema checks after."""

MOST_NODES, MOST_ARCS = 100_000, 200_000
MOST_SCENARIOS = 200
MOST_LINES, MOST_POINTS = 30, 2000  # of a chart
