"""`calibrate`: fitting values of a case to steady snapshots of its sensors."""
