"""The proof for a pipeline design."""
