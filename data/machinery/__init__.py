"""A case's compressors, and the units that pair them with drivers."""
