"""The choice of plots for a result, a comparison or a study."""
