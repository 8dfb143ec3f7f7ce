"""One way to write each variant: trimmed, left-aligned, split and decomposed."""
