"""Subcommands: thin wrappers over one library function each."""
