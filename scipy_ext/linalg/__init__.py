"""``scipy.linalg``, with Kronecker calculus: vectorisation and matrix derivatives."""

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext.linalg._derivative import (
    MatrixDerivative,
    TaylorExpansion,
    matrix_derivative,
    taylor_expansion,
)
from scipy_ext.linalg._kronecker import (
    commutation_matrix,
    duplication_matrix,
    kron_power,
    star_product,
    unvec,
    unvech,
    vec,
    vech,
)

__all__ = [
    "MatrixDerivative",
    "TaylorExpansion",
    "commutation_matrix",
    "duplication_matrix",
    "kron_power",
    "matrix_derivative",
    "star_product",
    "taylor_expansion",
    "unvec",
    "unvech",
    "vec",
    "vech",
]
__getattr__ = _forwarding.forward_to_scipy(globals())
