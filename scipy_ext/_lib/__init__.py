"""Private machinery shared by the subpackages: one module for each need."""
