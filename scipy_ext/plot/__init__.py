"""Matplotlib figures of results. Draw them with a result's ``plot`` methods."""
