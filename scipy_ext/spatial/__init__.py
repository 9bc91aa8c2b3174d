"""The centre and the extent of a set of points."""

from scipy_ext.spatial._median import spatial_median

__all__ = ["spatial_median"]
