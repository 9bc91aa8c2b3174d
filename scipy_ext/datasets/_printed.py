"""The data sets."""

from __future__ import annotations

import numpy as np

from scipy_ext._lib.types import FloatArray, IntArray


def tracy() -> FloatArray:
    """Thirteen observations of a chemical process.

    Returns
    -------
    ndarray of shape (13, 3)
        The columns are impurities (per cent), temperature and concentration.

    References
    ----------
    The data are from N. D. Tracy and J. C. Young, "Multivariate control charts for
    individual observations", Journal of Quality Technology 24(2), 1992, as printed in
    Table 1 of M. Gasparini and P. Ma, "The multivariate Fermi-Dirac distribution and its
    statistical applications", Technical Report 96-3, Purdue University, 1996.

    Examples
    --------
    >>> from scipy_ext import datasets
    >>> datasets.tracy().mean(axis=0).round(3)
    array([16.977, 85.145, 43.282])
    """
    return np.array(
        [
            [16.90, 83.77, 43.44],
            [17.38, 84.46, 42.74],
            [16.90, 86.27, 43.60],
            [16.92, 85.23, 43.18],
            [16.71, 83.81, 43.72],
            [17.07, 86.08, 43.33],
            [16.93, 85.85, 43.41],
            [16.71, 85.73, 43.28],
            [16.88, 86.27, 42.59],
            [16.73, 83.46, 44.00],
            [17.07, 85.81, 42.78],
            [17.60, 85.92, 43.11],
            [16.90, 84.23, 43.48],
        ]
    )


def greek_fires() -> IntArray:
    """Numbers of forest fires in Greece, in July and August 1998.

    Returns
    -------
    ndarray of shape (123,)
        The counts, in increasing order.

    References
    ----------
    The data are from D. Karlis and E. Xekalaki (2001), as printed in Table 3 of
    V. Nekoukhou and H. Bidram, "The exponentiated discrete Weibull distribution",
    SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets
    >>> print(datasets.greek_fires().sum())
    664
    """
    days = [16, 13, 14, 9, 11, 13, 8, 4, 9, 6, 3, 4, 6, 4, 1, 1, 1]
    return np.repeat([*range(13), 15, 16, 20, 43], days)


def technology_transfer() -> IntArray:
    """Desired less existing state of technology transfer, on 111 questionnaires.

    Returns
    -------
    ndarray of shape (111,)
        Integer scores of either sign, from a survey of Iranian universities.

    References
    ----------
    The data are from unpublished research by A. Rafiei, as printed in Section 7 of
    S. Shams Harandi and M. H. Alamatsaz, "Discrete alpha-skew-Laplace distribution",
    SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets
    >>> print(datasets.technology_transfer().sum())
    412
    """
    scores = """
        -1 1 3 3 1 1 -20 -14 -15 -14 -5 -6 0 7 4 1 9 13 5 4 1 1 1 14 5 -2 4 5 3 3 12 3 4 4 5
        -1 5 3 4 3 4 6 6 7 0 0 0 13 0 10 15 2 2 5 11 2 2 -16 2 8 -7 -7 2 -2 9 6 11 -5 -5 13
        13 1 14 0 8 -5 -2 10 2 10 8 -3 10 12 14 12 11 11 8 0 -2 4 6 0 0 7 8 1 9 -1 9 6 11 0
        7 7 10 4 7 9 28
    """
    return np.array(scores.split(), dtype=np.int64)


def so2_records() -> FloatArray:
    """Upper records of October's highest hourly sulphur dioxide level in Long Beach.

    Returns
    -------
    ndarray of shape (4,)
        The successive records, in parts per hundred million.

    References
    ----------
    The data are from E. Roberts (1979), as printed in A. A. Jafari and H. Zakerzadeh,
    "Inference on the parameters of the Weibull distribution using records",
    SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets
    >>> datasets.so2_records()
    array([26., 27., 40., 41.])
    """
    return np.array([26.0, 27.0, 40.0, 41.0])
