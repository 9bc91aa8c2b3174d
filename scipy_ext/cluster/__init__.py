"""``scipy.cluster``, with clustering in metric spaces."""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.cluster._metric_kmeans import MetricKMeansResult, metric_kmeans

__all__ = ["MetricKMeansResult", "metric_kmeans"]
__getattr__ = _forwarding.forward_to_scipy(globals())
