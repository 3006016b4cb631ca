"""The compiled loops: bounding boxes, and joining those of neighbouring pieces."""
