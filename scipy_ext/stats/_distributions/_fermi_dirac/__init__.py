"""Ferreri's Fermi-Dirac and Bose-Einstein distributions."""
