"""What `mle` returns."""
