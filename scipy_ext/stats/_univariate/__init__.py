"""Univariate distributions: the shared bases, and a module for each family."""
