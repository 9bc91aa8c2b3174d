"""Small real data sets, most as printed in the papers that the package implements.

Each call returns new arrays.
"""

from scipy_ext.datasets._printed import greek_fires, so2_records, technology_transfer, tracy
from scipy_ext.datasets._public import generator_fans, port_pirie

__all__ = [
    "generator_fans",
    "greek_fires",
    "port_pirie",
    "so2_records",
    "technology_transfer",
    "tracy",
]
