"""The errors that a result stores, each with its cause and what is known of it."""
