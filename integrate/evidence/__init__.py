"""What reads and call sets show of a place, measured in one way for integration and diagnosis."""
