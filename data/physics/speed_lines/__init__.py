"""The smooth law that is fitted to a chart's speed lines."""
