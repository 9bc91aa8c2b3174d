"""What the scripts that draw the manual's pictures share."""

from pathlib import Path

from matplotlib import pyplot


def panels(columns, rows=1, size=(9, 3.6), **options):
    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", **options)


def save(figure, name):
    figure.savefig(Path(__file__).parents[1] / "images" / f"{name}.png", dpi=80)
