"""The `[time]` section, which makes a network case transient."""
