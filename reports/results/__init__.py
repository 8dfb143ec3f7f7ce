"""What a comparison and a gate write, and reading it back."""
