"""The integration folder, and `giab explain`, which reads it."""
