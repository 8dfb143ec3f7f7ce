"""Reading BAM, CRAM and SAM as columns."""
