"""`giab call`: a caller run over tiles, filtered, and written as a VCF."""
