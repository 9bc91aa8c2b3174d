"""Confidence intervals and regions."""
