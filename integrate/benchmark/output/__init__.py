"""Step 5: the integration folder, and `giab explain`, which reads it."""
