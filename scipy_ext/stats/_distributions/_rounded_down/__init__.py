"""The normal and the gamma, rounded down."""
