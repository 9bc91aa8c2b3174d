"""Charts: formulas that turn a search's variables into a distribution."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Node, Real
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._parameters import Parameter


class Placed(NamedTuple):
    """A distribution, and how to standardise data for it."""

    member: Member
    standardise: Callable[[Real], Real]
    stretch: Real = 1.0  # the derivative of `standardise`, times the unit
    unit: Real = 1.0  # densities are taken per this, which keeps the data's units out
    is_valid: Real = True


class Chart(NamedTuple):
    """``place(law, variables, settings)``, with the numbers of those.

    Settings are read when a program runs, so one program serves any values of them.
    """

    place: Callable[[Law, Sequence[Real], Sequence[Real]], Placed]
    variables: int
    settings: int


def anchored_chart(law: Law) -> Chart:
    """The chart that any law has.

    The variables are the unconstrained shapes and, for a continuous law, the variates of two
    values, the anchors. These do not depend on the data's units or origin, and hardly on the
    shapes; and data between the anchors can never leave the support.

    The settings are the shapes, the first anchor, the distance to the second, the first
    anchor's standard value, and the standard distance. NaN leaves one to the variables. For a
    law with no placement, the last two are the data's centre and unit.
    """
    count = len(law.shapes)
    return Chart(_place_by_anchors, count + 2 * law.has_anchors, count + 4)


def held_settings(law: Law, params: Sequence[float]) -> list[float]:
    """The settings of `anchored_chart` that leave nothing to the variables."""
    shapes, loc, scale = law.split(params)
    return [*shapes, loc, scale, 0.0, 1.0]


def shapes_of(law: Law, variables: Sequence[Real], settings: Sequence[Real]) -> list[Real]:
    def value(shape: Parameter, u: Real) -> Real:
        return shape.in_units(shape.constrain(u), *settings[-2:])

    return [
        _unless_set(setting, value, shape, u)
        for shape, u, setting in zip(law.shapes, variables, settings, strict=False)
    ]


def anchors_of(
    law: Law, variables: Sequence[Real], settings: Sequence[Real], shapes: Sequence[Real]
) -> tuple[Real, Real]:
    """The standard values of the anchors."""
    first = _unless_set(settings[-2], law.point, variables[-2], *shapes)
    return first, _unless_set(first + settings[-1], law.point, variables[-1], *shapes)


def _unless_set(setting: Real, formula: Callable[..., Real], *arguments: Real) -> Real:
    if type(setting) is Node:
        return F.where(setting == setting, setting, formula(*arguments))
    return setting if setting == setting else formula(*arguments)


def _place_by_anchors(law: Law, variables: Sequence[Real], settings: Sequence[Real]) -> Placed:
    shapes, (origin, width) = shapes_of(law, variables, settings), settings[-4:-2]
    is_valid = law.accepts(*shapes)
    member = law.member(*shapes)
    if not law.has_anchors or is_valid is False:
        return Placed(member, lambda x: x - origin, is_valid=is_valid)
    first, second = anchors_of(law, variables, settings, shapes)
    # A fixed scale can be tiny beside the data's range, and two large values would then cancel.
    has_scale = settings[-1] == settings[-1]
    factor, distance = F.where(has_scale, (1.0, 1.0), (second, second - first))

    def standardise(x: Real) -> Real:
        share = (x - origin) / width
        return first * F.where(has_scale, 1.0, 1.0 - share) + factor * share  # exact at anchors

    stretch = distance * F.where(width < 0.0, -1.0, 1.0)
    return Placed(member, standardise, stretch, abs(width), (stretch > 0.0) & is_valid)
