"""Clustering in metric spaces."""

from scipy_ext.cluster._metric_kmeans import metric_kmeans

__all__ = ["metric_kmeans"]
