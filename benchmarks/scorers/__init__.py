"""Judges of an integration and of the gate. They share no code with what they judge."""
