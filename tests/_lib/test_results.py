from xml.etree import ElementTree

import numpy as np
import pandas as pd

from scipy_ext import regression, survey

LABEL = "<b>R&D</b> in $ or 'US$'"


def cells(result):
    page = ElementTree.fromstring(result._repr_html_().replace("<br>", "\n"))
    assert not page.findall(".//b")
    return [[cell.text for cell in row] for row in page.iter("tr")], "".join(page.itertext())


def test_labels_stay_text_in_html(rng):
    X, y = pd.DataFrame({LABEL: rng.normal(size=40)}), rng.normal(size=40)
    rows, _ = cells(fit := regression.lts(X, y, rng=0))
    assert rows[0][1:] == list(fit.to_frame()) and rows[2][:3:2] == [
        LABEL,
        f"{fit.coef[0]:.6g}",
    ]
    areas = survey.fay_herriot(0 * y, X, np.ones(40), group=[LABEL, "other"] * 20)
    rows, text = cells(areas)
    assert f"sigma2[{LABEL}]" in [row[0] for row in rows]
    assert LABEL in areas.message and areas.message in text


def test_a_long_table_shows_its_ends_in_html(rng):
    X = pd.DataFrame(rng.normal(size=(40, 2)), index=[f"{LABEL}{i}" for i in range(40)])
    rows, _ = cells(regression.collinearity_diagnostics(X, rng.normal(size=40), rng=0))
    assert len(rows) == 12 and set(rows[6]) == {"..."} and rows[-1][0] == f"{LABEL}39"
