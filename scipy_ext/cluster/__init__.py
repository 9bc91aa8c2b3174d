"""``scipy.cluster``, with clustering in metric spaces."""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.cluster._metric_kmeans import metric_kmeans

__all__ = ["metric_kmeans"]
__getattr__ = _forwarding.forward_to_scipy(globals())
