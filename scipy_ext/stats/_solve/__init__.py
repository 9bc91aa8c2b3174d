"""The solver: from a likelihood to its maximum, or to the reason why it has none."""
