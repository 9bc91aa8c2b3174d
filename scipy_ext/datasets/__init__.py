"""Small real data sets, as printed in the papers that the package implements.

Each call returns a new array.
"""

from scipy_ext.datasets._printed import greek_fires, so2_records, technology_transfer, tracy

__all__ = ["greek_fires", "so2_records", "technology_transfer", "tracy"]
