"""Dirichlet fits to compositions, and Dirichlet-multinomial fits to counts."""
