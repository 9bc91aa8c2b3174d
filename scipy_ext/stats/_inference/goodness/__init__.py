"""Tests of fit, and the data's own distribution."""
