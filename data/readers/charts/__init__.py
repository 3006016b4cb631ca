"""A vendor's chart: from its tables to speed lines, and from those to a smooth law."""
