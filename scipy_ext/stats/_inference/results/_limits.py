"""The limiting families of a fit, as models to be fitted in their own right."""

from collections.abc import Iterator

from scipy_ext.stats._distributions._composite import distribution_of
from scipy_ext.stats._laws._table import law_of, name_of
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import Limit, all_limits, reachable_limits
from scipy_ext.stats._solve._request import Model


def name_of_limit(law: Law, position: int) -> str:
    """What a result stores, since a position may change between releases."""
    return name_of(all_limits(law)[position].law)


def limits_of(model: Model, is_truncated: bool) -> Iterator[Limit]:
    law = law_of(model.dist)
    positions = reachable_limits(law, frozenset(model.fixed), is_truncated)
    return (all_limits(law)[position] for position in positions)


def limit_named(model: Model, name: str) -> Limit:
    return next(limit for limit in limits_of(model, True) if name_of(limit.law) == name)


def limit_model(model: Model, limit: Limit, truncation: float) -> Model:
    bounds = {
        limit.kept[name]: ends for name, ends in model.bounds.items() if name in limit.kept
    }
    return Model(distribution_of(limit.law), limit.held(model.fixed, truncation), {}, bounds)
