"""The distribution of likelihood ratios, and its small-sample correction."""
