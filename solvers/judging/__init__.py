"""What a method's points and bounds may claim: rounds in better scales, challenges and the status."""
