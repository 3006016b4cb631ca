"""The proof of what to build: pipes side by side are one link with a choice of conductances."""
