"""``scipy.spatial``, with the centre and the extent of a set of points."""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.spatial._ellipsoid import EnclosingEllipsoid, enclosing_ellipsoid
from scipy_ext.spatial._median import spatial_median

__all__ = ["EnclosingEllipsoid", "enclosing_ellipsoid", "spatial_median"]
__getattr__ = _forwarding.forward_to_scipy(globals())
