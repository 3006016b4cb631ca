"""From files to validated cases and scenarios."""
