"""The logarithm of an integral, as an operation of formulas.

The integrand is differentiated under the integral, by a program of its own that is run on
the nodes of one Gauss-Legendre panel after another.
"""

import collections
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.intrinsics import tuple_from_row
from scipy_ext._lib.jit import compiled
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Function, Real
from scipy_ext._lib.tracing.programs import Program, inlined
from scipy_ext._lib.types import FloatArray

_PANEL = np.array([PANEL_WEIGHTS, PANEL_NODES])
_MOST_PANELS = 500
# Below this a log integrand has too few digits to integrate, and is as good as the answer.
_DEEPEST = -1e11


class LogIntegral:
    """``log`` of the integral of ``exp(log_integrand(t, *parameters))`` over t.

    ``panel_width(t, parameters)`` is compiled, and says how far from t, either way, 16 nodes
    give every digit. The limits and the peak count as constants, so a limit that depends on
    what is differentiated must be a parameter that shifts t.
    """

    def __init__(
        self,
        log_integrand: Callable[..., Real],
        panel_width: Callable[[float, FloatArray], float],
    ) -> None:
        self._log_integrand, self._panel_width = log_integrand, panel_width
        self._operation = functools.cache(self._new_operation)

    def __call__(self, parameters: Sequence[Real], low: Real, high: Real, peak: Real) -> Real:
        """From `low` to `high`. The integrand must not rise by much on leaving `peak`."""
        start = F.at_most(F.at_least(peak, low), high)
        top = self._log_integrand(start, *parameters)
        found = self._operation(len(parameters))(*parameters, top, start, low, high)
        return F.where(top > _DEEPEST, found, top)

    def _new_operation(self, count: int) -> Callable[..., Real]:
        def on_panel(parameters: Sequence[Real], settings: Sequence[Real], node: Real) -> Real:
            top, edge, width = settings
            return abs(width) * F.exp(
                self._log_integrand(edge + width * node, *parameters) - top
            )

        program, panel_width = Program(on_panel, count, 3, 1), self._panel_width
        add_panel, size = inlined(program), (count + 1) * (count + 2) // 2
        jet_type = collections.namedtuple("jet_type", [f"item{i}" for i in range(size)])  # type: ignore[misc]

        def jet(arguments: Sequence[float]) -> Any:
            parameters, settings = np.empty(count), np.empty(3)
            sums, out = np.zeros((count + 1, count + 1)), np.empty((1, size))
            for i in range(count):
                parameters[i] = arguments[i]
            top = settings[0] = arguments[count]
            for limit in (arguments[count + 2], arguments[count + 3]):
                edge = arguments[count + 1]
                for _ in range(_MOST_PANELS if top > _DEEPEST else 0):
                    width = min(abs(limit - edge), panel_width(edge, parameters))
                    if not width > 0.0:
                        break
                    before, is_last = sums[count, count], width == abs(limit - edge)
                    settings[1], settings[2] = edge, math.copysign(width, limit - edge)
                    add_panel(parameters, settings, _PANEL, 0, PANEL_POINTS, sums)
                    edge += settings[2]
                    if is_last or not sums[count, count] - before > 1e-14 * before:
                        break
            total, item = sums[count, count], count
            out[0, 0] = top + math.log(total)
            for i in range(count):
                out[0, 1 + i] = sums[i, count] / total
            for i in range(count):
                for j in range(i, count):
                    item += 1
                    out[0, item] = sums[i, j] / total - out[0, 1 + i] * out[0, 1 + j]
            return tuple_from_row(jet_type, out, 0)

        # The name tells programs apart, and the module tells the cache what they depend on.
        jet.__module__, jet.__qualname__ = panel_width.__module__, f"integral_{program.name}"
        return F.operation(
            Function(compiled(jet), None, count, takes_tuple=True), F.only_traced
        )
