"""The splits of a station's flow."""
