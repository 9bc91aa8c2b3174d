"""The arguments of ``fit``: SciPy's keyword protocol."""

from collections.abc import Callable
from typing import Any, NamedTuple

from scipy import optimize

from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import as_real


class FitRequest(NamedTuple):
    fixed: dict[str, float]
    guesses: dict[str, float]
    by_moments: bool
    optimizer: Callable[..., Any] | None
    weights: Any
    nan_policy: str


def parse_fit_request(law: Law, args: tuple[Any, ...], kwds: dict[str, Any]) -> FitRequest:
    """It empties `kwds`."""
    placement = [name for name in law.names if name in ("loc", "scale")]
    shapes = [name for name in law.names if name not in placement]
    if len(args) > len(shapes):
        raise TypeError(f"Too many input arguments: the shapes are {', '.join(shapes)}.")
    guesses = dict(zip(shapes, args, strict=False))
    guesses |= {name: kwds.pop(name) for name in placement if name in kwds}
    fixed = law.held_by_default | (_pop_fixed(law, kwds) if kwds else {})
    method, optimizer = kwds.pop("method", "mle"), _find_optimizer(kwds.pop("optimizer", None))
    nan_policy, weights = kwds.pop("nan_policy", "raise"), kwds.pop("weights", None)
    if kwds:
        raise TypeError(
            f"Unknown arguments: {', '.join(kwds)}. To fix a parameter, put 'f' before its "
            f"name, as in f{law.names[0]}."
        )
    if not isinstance(method, str) or method.lower() not in ("mle", "mm"):
        raise ValueError(f"`method` must be 'MLE' or 'MM', not {method!r}.")
    if len(fixed) == len(law.names):
        raise ValueError("All parameters fixed. There is nothing to optimize.")
    guesses = {
        name: as_real(value, name) for name, value in guesses.items() if value is not None
    }
    return FitRequest(fixed, guesses, method.lower() == "mm", optimizer, weights, nan_policy)


def _pop_fixed(law: Law, kwds: dict[str, Any]) -> dict[str, float]:
    fixed: dict[str, float] = {}
    for alias in [key for key in kwds if key[0] == "f" and len(law.meant_by(key[1:])) > 1]:
        if (value := kwds.pop(alias)) is not None:
            fixed |= law.checked({alias[1:]: value}, alias)
    for position, parameter in enumerate(law.parameters):
        aliases = [f"f{parameter.name}"]
        if position < len(law.shapes):
            aliases += [f"f{position}", f"fix_{parameter.name}"]
        given = {a: value for a in aliases if (value := kwds.pop(a, None)) is not None}
        if len(given) > 1:
            raise ValueError(f"Duplicate keywords fix `{parameter.name}`: {', '.join(given)}.")
        for alias, value in given.items():
            fixed[parameter.name] = parameter.checked(value, alias)
    return fixed


def _find_optimizer(optimizer: Any) -> Callable[..., Any] | None:
    if optimizer is None or callable(optimizer):
        return optimizer
    name = str(optimizer)
    name = name if name.startswith("fmin") else f"fmin_{name}"
    if not hasattr(optimize, name := name.removesuffix("_")):
        raise ValueError(
            f"`optimizer` must be a callable or a name like 'powell', not {optimizer!r}."
        )
    return getattr(optimize, name)
