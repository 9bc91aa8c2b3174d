"""The multivariate Fermi-Dirac distribution and its fits."""
