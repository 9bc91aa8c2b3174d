"""Ranking candidate families on one sample."""
