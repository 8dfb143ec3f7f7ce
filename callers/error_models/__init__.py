"""How each batch of reads errs."""
