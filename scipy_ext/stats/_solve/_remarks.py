"""What the message of a converged fit says of its standard errors."""

from collections.abc import Iterable, Sequence

CONVERGED = "converged."
KINKED = (
    "the density is not smooth at its kink, so standard errors use the expected information."
)
ENDS_ON_DATA = "the support ends on an observation, and errors treat that end as known."


def at_boundary(names: Iterable[str]) -> str:
    return (
        f"{', '.join(names)}: at a boundary of the parameter space or of the support, or "
        "without effect there, so without a standard error; any others treat that as known."
    )


def converged_with(notes: Sequence[str]) -> str:
    return f"converged; {' '.join(notes)}" if notes else CONVERGED
