"""Reading a vendor's compressor chart from its tables, and reviewing the map fitted to it."""
