"""What compiled code is told of a law and its limits, and of the parameters that are fixed."""

import functools
import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Node, Real
from scipy_ext._lib.tracing.programs import Address, Program
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._charts import anchored_chart
from scipy_ext.stats._model._hints import Kinks
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import programs_of, surface_type
from scipy_ext.stats._model._limits import all_limits, reachable_limits
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._summary import Held
from scipy_ext.stats._model._tables import Kind
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import decoder, encoder, frame_width

NO_PROGRAM = -1
# The rows of what is given of a law's parameters: the fixed values, and the bounds.
FIXED, LEAST, MOST = range(3)


class Scope(Enum):
    """How much a search does."""

    LOCAL = auto()  # climbs from the given starts
    FAMILY = auto()  # also from the law's start, and scans
    WHOLE = auto()  # and fits the limits
    TRUNCATED = auto()  # also those of a sample whose rows are all truncated on the left


class Plan(NamedTuple):
    """Of one law. Compiled code has it as a record."""

    encoder: Address
    decoder: Address
    information: int  # the program of the expected information, where a kink needs it
    member: int  # in a limit's plan, the family's program that leads back from its limits
    position: int  # of that limit, in `all_limits`
    shapes: int
    variables: int
    parameters: int
    width: int  # of a frame
    least_gain: float  # that its objective can resolve
    has_start: bool
    starts_at_maximum: bool
    has_one_peak: bool  # on exact data
    is_scanned: bool  # whether the profiles of its shapes are searched for other peaks
    has_kink: bool  # with loc free
    peaks_at_data: bool  # at some shapes, with loc free
    is_sharp: bool


_FIELDS = Plan.__annotations__ | {"encoder": int, "decoder": int}
_RECORD = np.dtype((np.record, np.dtype([*_FIELDS.items()], align=True)))


class Plans(NamedTuple):
    """For a family, and then for each of its limits in turn."""

    plans: Any  # records, or else a list of `Plan`
    programs: Any  # those of each objective, or else a list of likelihoods
    positions: tuple[int, ...]


def plan_of(law: Law, fixed: frozenset[str], scope: Scope) -> Plan:
    is_global = scope != Scope.LOCAL
    is_traced, has_loc = surface_type(law).is_exact, law.has_anchors and "loc" not in fixed
    has_kink = law.has_kink and "loc" not in fixed
    has_shapes = any(shape.name not in fixed for shape in law.shapes)
    return Plan(
        encoder=encoder(law),
        decoder=decoder(law),
        information=_information(law).address if has_kink and law.has_start else NO_PROGRAM,
        member=NO_PROGRAM,
        position=0,
        shapes=len(law.shapes),
        variables=anchored_chart(law).variables,
        parameters=len(law.names),
        width=frame_width(law),
        least_gain=0.0 if is_traced else tolerances.LEAST_DIFFERENCED_GAIN,
        has_start=is_global and law.has_start,
        starts_at_maximum=law.starts_at_maximum,
        has_one_peak=law.has_one_peak(fixed),
        is_scanned=is_global and has_shapes and (law.has_start or (is_traced and has_loc)),
        has_kink=has_kink,
        peaks_at_data=is_global
        and has_loc
        and type(law).peaks_at_data is not Kinks.peaks_at_data,
        is_sharp=False,
    )


@functools.cache
def traced_plans(
    law: Law, fixed: frozenset[str], kinds: tuple[Kind, ...], scope: Scope
) -> Plans:
    """Their programs are compiled now."""
    has_limits = law.has_start and scope in (Scope.WHOLE, Scope.TRUNCATED)
    positions = reachable_limits(law, fixed, scope == Scope.TRUNCATED) if has_limits else ()
    plans, laws = [plan_of(law, fixed, scope)], [law]
    for position in positions:
        limit = all_limits(law)[position]
        plan = plan_of(limit.law, frozenset(limit.held(dict.fromkeys(fixed, 0.0), 0.0)), scope)
        member = _members(law).address
        plans.append(plan._replace(member=member, position=position, is_sharp=limit.is_sharp))
        laws.append(limit.law)
    programs = np.array([programs_of(each, anchored_chart(each), kinds) for each in laws])
    return Plans(np.array(plans, _RECORD), programs, positions)


def given_values(
    law: Law,
    fixed: Mapping[str, float],
    bounds: Mapping[str, Parameter],
    positions: Sequence[int] = (),
    truncation: float = -math.inf,
) -> FloatArray:
    """For each plan, the rows `FIXED`, `LEAST` and `MOST`. NaN stands for what is not given."""
    count = len(law.names)
    given = np.full((1 + len(positions), 3, count), math.nan)
    for name, value in fixed.items():
        given[0, FIXED, law.names.index(name)] = value
    for name, narrowed in bounds.items():
        given[0, LEAST:, law.names.index(name)] = narrowed.endpoints
    for row, position in enumerate(positions, 1):
        limit = all_limits(law)[position]
        for name, value in limit.held(fixed, truncation).items():
            given[row, FIXED, limit.law.names.index(name)] = value
    return given


@functools.cache
def _members(law: Law) -> Program:
    """From a limit's parameters to the family's.

    The settings are the limit's position; how far to go, or up to 1 what share of its own
    `far`; and the family's fixed values.
    """

    def formula(params: Sequence[Node], settings: Sequence[Node], _: Node) -> list[Real]:
        (chosen, far, *given), found = settings, (math.nan,) * len(law.names)
        fixed = Held(dict(zip(law.names, given, strict=True)))
        for position, limit in enumerate(all_limits(law)):
            own = [*params[: len(limit.law.names)], *map(fixed.values.get, limit.ignored)]
            member = limit.member(F.where(far > 1.0, far, far * limit.far), *own)
            found = F.where(chosen == position, tuple(member), found)
        return [*map(fixed.get, law.names, found)]

    return Program(formula, len(law.names), 2 + len(law.names), 0)


@functools.cache
def _information(law: Law) -> Program:
    """The expected information at scale 1, as the jet of a log-likelihood in the parameters."""

    def formula(params: Sequence[Node], *_: object) -> list[Real]:
        rows = law.expected_information(*params[: len(law.shapes)])
        return [entry for row in rows for entry in (*(-value for value in row), 0.0)]

    return Program(formula, len(law.names), 0, 0)
