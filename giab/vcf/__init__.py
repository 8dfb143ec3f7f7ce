"""Reading and writing VCF as columns."""
