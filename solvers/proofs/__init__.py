"""Every bound, and nothing else. `choosing.py` picks the proof that suits a model."""
