"""What a search is asked to maximise."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import reduce

Values = Mapping[str, float]


class Problem(NamedTuple):
    """A likelihood, with what the user has said of its parameters."""

    likelihood: Likelihood
    fixed: Values
    bounds: Mapping[str, Parameter] = MappingProxyType({})  # the narrowed ranges
    start: Values = MappingProxyType({})

    def range_of(self, name: str) -> Parameter:
        return self.bounds.get(name) or self.likelihood.law.parameter(name)

    def allows(self, params: Sequence[float]) -> bool:
        names = self.likelihood.law.names
        return all(p.contains(params[names.index(name)]) for name, p in self.bounds.items())

    def holding(self, values: Values) -> "Problem":
        return self._replace(fixed={**self.fixed, **values})


def likelihood_of(law: Law, observations: Observations, fixed: Values) -> Likelihood:
    free_count = len(law.names) - len(fixed)
    is_placement = free_count == 1 and law.has_anchors and not fixed.keys() >= {"loc", "scale"}
    needs_events = free_count > 0 and not is_placement
    return Likelihood(law, reduce(observations, law.lattice(fixed), needs_events))
