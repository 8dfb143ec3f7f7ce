"""The empirical Bayes Dirichlet mixture caller (Muralidharan et al. 2012)."""
