"""What the reads show at each base and site, and which reads count."""
