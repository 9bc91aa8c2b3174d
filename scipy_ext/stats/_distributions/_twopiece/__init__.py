"""The two-piece skew-normal families."""
