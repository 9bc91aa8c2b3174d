"""What a fit is about: the observations, a family's law, and the likelihood of the two."""
