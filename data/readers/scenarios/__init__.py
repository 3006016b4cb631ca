"""The scenarios of a study: from grids, tables and folders of nominations."""
