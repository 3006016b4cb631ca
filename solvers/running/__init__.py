"""What a method works with: its run, its options, and the verification of its points."""
