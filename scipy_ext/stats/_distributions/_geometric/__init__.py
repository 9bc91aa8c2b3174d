"""Geometric sequences with quadratic weights."""
