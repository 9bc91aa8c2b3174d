"""The centre and the extent of a set of points."""

from scipy_ext.spatial._ellipsoid import enclosing_ellipsoid
from scipy_ext.spatial._median import spatial_median

__all__ = ["enclosing_ellipsoid", "spatial_median"]
