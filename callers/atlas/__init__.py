"""The Atlas-SNP2 caller (Shen et al. 2010)."""
