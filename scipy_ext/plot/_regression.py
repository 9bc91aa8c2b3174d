"""The three diagnostic plots of Bagheri and Midi."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {"residual": "standardized LTS residual", "drgp": "DRGP", "hlcim": "HLCIM"}
_MARKERS = {"regular": ".", "vertical outlier": "s", "good leverage": "^", "bad leverage": "X"}
_LABEL_SIZE = 7


def plot_diagnostics(result: Any, ax: "Axes | None", kind: str, max_labels: int) -> "Axes":
    ax = get_axes(ax)
    measures = {"residual": result.lts.standardized_residuals}
    measures |= {"drgp": result.drgp, "hlcim": result.hlcim}
    y_name, x_name = kind.replace("lts", "residual").split("-")
    x, x_excess = _placed(measures[x_name], *result.cutoffs[x_name])
    y, y_excess = _placed(measures[y_name], *result.cutoffs[y_name])
    for number, (category, marker) in enumerate(_MARKERS.items()):
        if (rows := result.category == category).any():
            ax.scatter(x[rows], y[rows], s=22, c=f"C{number}", marker=marker, label=category)
    for name, draw in ((x_name, ax.axvline), (y_name, ax.axhline)):
        for cutoff in result.cutoffs[name][name == "drgp" :]:
            draw(cutoff, color="0.5", linestyle="--", linewidth=0.8, zorder=0)
    ax.set(xlabel=_TITLES[x_name], ylabel=_TITLES[y_name])
    if "drgp" in kind:
        (ax.set_xscale if x_name == "drgp" else ax.set_yscale)("log")
    ax.margins(0.12)
    ax.legend(fontsize="small")
    excess = np.maximum(x_excess, y_excess)
    extreme = np.argsort(-excess)[: min(max_labels, np.count_nonzero(excess > 1))]
    _label(ax, np.column_stack([x, y])[extreme], [result.labels[i] for i in extreme])
    return ax


def _placed(values: Any, low: float, high: float) -> tuple[Any, Any]:
    """Values with infinities drawn beyond the rest; a size that exceeds 1 past a cutoff."""
    edge = 1.5 * np.max(np.abs(values[np.isfinite(values)]), initial=high)
    values = np.clip(values, -edge, edge)
    return values, np.abs(2 * values - low - high) / max(high - low, 1e-12)


def _label(ax: "Axes", points: Any, labels: list[Any]) -> None:
    """Put each label in the nearest place where it covers no other label or their points."""
    ax.autoscale_view()
    anchors = ax.transData.transform(points) * 72 / ax.figure.dpi
    radii = np.repeat(np.arange(8, 60, 5), 8)
    angles = np.resize(np.arange(8) * np.pi / 4, len(radii))
    offsets = (radii * np.array([np.cos(angles), np.sin(angles)])).T
    boxes = [(anchor, np.array([3.0, 3.0])) for anchor in anchors]
    for point, anchor, label in zip(points, anchors, labels, strict=True):
        half = _LABEL_SIZE * np.array([0.35 * len(str(label)), 0.5])
        clashes = sum(
            (np.abs(anchor + offsets - center) < half + size).all(axis=1)
            for center, size in boxes
        )
        offset = offsets[np.argmin(clashes)]
        boxes.append((anchor + offset, half))
        line = {"arrowstyle": "-", "color": "0.7", "linewidth": 0.4, "shrinkA": 0}
        style: dict[str, Any] = {
            "fontsize": _LABEL_SIZE,
            "ha": "center",
            "va": "center",
            "arrowprops": line,
        }
        ax.annotate(
            str(label), point, offset, textcoords="offset points", parse_math=False, **style
        )
