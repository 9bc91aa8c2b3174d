"""Samples simulated from a fit, and their own fits."""
