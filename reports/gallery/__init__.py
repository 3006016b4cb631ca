"""Which plots a result, a comparison or a study gets."""
