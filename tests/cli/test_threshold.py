import math

import pytest
from scipy.stats import chi2


def test_thresholds_follow_their_definitions(pmerge):
    methods = "-m", "bonferroni", "-m", "fisher", "-m", "order:3"
    run = pmerge("threshold", *methods, "--k", 50, "--alpha", 0.01)
    assert run.columns("method", "dependence", "k", "alpha") == [
        ("bonferroni", "arbitrary", "50", "0.01"),
        ("fisher", "independent", "50", "0.01"),
        ("order:3", "arbitrary", "50", "0.01"),
    ]
    # The statistic of order:3 is the third smallest p-value times K/3.
    expected = [0.01 / 50, math.exp(-chi2.isf(0.01, 100) / 100), 0.01]
    found = [float(row["threshold"]) for row in run.rows]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(("k", "alpha", "message"), [(5, 2, "alpha"), (-1, 0.05, "k must")])
def test_bad_numbers_are_refused(pmerge, k, alpha, message):
    assert message in pmerge("threshold", "--k", k, "--alpha", alpha).error
