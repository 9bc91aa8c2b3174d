"""The logarithm of an integral or of a sum, as an operation of formulas.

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

# Below this a log integrand has too few digits to integrate, and is as good as the answer.
_DEEPEST = -1e11


class LogIntegral:
    """``log`` of the integral of ``exp(log_integrand(t, *parameters))`` over t.

    ``panel_width(t, parameters)`` is compiled, and says how far from t, either way, 16 nodes
    give every digit. The limits and the peak count as constants, so a limit that depends on
    what is differentiated must be a parameter that shifts t.
    """

    _panel, _is_sum = np.array([PANEL_WEIGHTS, PANEL_NODES]), False
    _most_panels, _negligible = 500, 1e-14

    def __init__(
        self,
        log_integrand: Callable[..., Real],
        panel_width: Callable[[float, FloatArray], float],
    ) -> None:
        self._log_integrand, self._panel_width = log_integrand, panel_width
        self._operation = functools.cache(self._new_operation)

    def __call__(self, parameters: Sequence[Real], low: Real, high: Real, peak: Real) -> Real:
        """From `low` to `high`. The integrand must not rise by much on leaving `peak`."""
        start = F.clip(peak, low, high)
        top = self._log_integrand(start, *parameters)
        found = self._operation(len(parameters))(*parameters, top, start, low, high)
        return F.where(top > _DEEPEST, found, top)

    def _new_operation(self, count: int) -> Callable[..., Real]:
        def on_panel(parameters: Sequence[Real], settings: Sequence[Real], node: Real) -> Real:
            top, edge, width = settings
            return abs(width) * F.exp(
                self._log_integrand(edge + width * node, *parameters) - top
            )

        program, panel_width = Program.of_jet(on_panel, count, 3, 1), self._panel_width
        add_panel, size = inlined(program), (count + 1) * (count + 2) // 2
        panel, is_sum = self._panel, self._is_sum
        most_panels, negligible = self._most_panels, self._negligible
        jet_type = collections.namedtuple("jet_type", [f"item{i}" for i in range(size)])  # type: ignore[misc]

        def jet(arguments: Sequence[float]) -> Any:
            parameters, settings = np.empty(count), np.empty(3)
            sums, out = np.zeros((count + 1, count + 1)), np.empty((1, size))
            for i in range(count):
                parameters[i] = arguments[i]
            top = settings[0] = arguments[count]
            for side in range(2):
                edge, limit, sign = (
                    arguments[count + 1],
                    arguments[count + 2 + side],
                    2 * side - 1,
                )
                if is_sum and side == 0:  # the peak's term belongs to the other side
                    edge -= panel_width(edge, parameters) / PANEL_POINTS
                for _ in range(most_panels if top > _DEEPEST else 0):
                    room, width = sign * (limit - edge), panel_width(edge, parameters)
                    if not (width > 0.0 and (room >= 0.0 if is_sum else room > 0.0)):
                        break
                    points = min(1.0, room / width + 1.001 / PANEL_POINTS) if is_sum else 1.0
                    settings[1], settings[2] = (
                        edge,
                        sign * (width if is_sum else min(room, width)),
                    )
                    before, stop = sums[count, count], int(points * PANEL_POINTS)
                    add_panel(parameters, settings, panel, 0, stop, sums)
                    edge += settings[2]
                    is_last = room < width if is_sum else room <= width
                    if is_last or not sums[count, count] - before > negligible * before:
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


class LogSum(LogIntegral):
    """The same over the whole numbers from `low` to `high`, of which `peak` is one.

    A panel has 16 terms. Its width is 16, or a constant multiple of 16 for a smooth bell.
    """

    _panel = np.array([np.ones(PANEL_POINTS), np.arange(PANEL_POINTS)]) / PANEL_POINTS
    _is_sum, _most_panels, _negligible = True, 10**7, 1e-17
