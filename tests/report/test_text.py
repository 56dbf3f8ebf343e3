import numpy as np
import pytest

from skdcp import ConfusionCounts, DCPAuditor
from skdcp._render.wording import label_text, percent
from tests.cases import load_counts

# Half of the southern "cold" patients get "flu" beyond the common rate; nothing else differs.
UNFAIR = np.array([[[90, 10], [10, 90]], [[45, 55], [10, 90]]])


def summary(array=UNFAIR, groups=("north", "south"), **options):
    counts = ConfusionCounts(array, groups=groups, classes=["cold", "flu"])
    return " ".join(DCPAuditor(**options).fit_counts(counts).result_.summary().split())


def test_it_says_how_many_who_and_what_instead():
    text = summary()
    assert "about 12.5 in every 100 people" in text
    assert "Groups: south (100% of the DCP). True labels: cold (100% of the DCP)." in text
    assert "Group south, true label cold: 50% of them (12.5% of everyone), predicted flu." in text
    assert "more than chance explains (p = 0.005)" in text
    assert "400 people" in text


def test_a_large_p_value_is_not_called_fair():
    text = summary([[[9, 1], [1, 9]], [[4, 1], [1, 4]]])
    assert "does not show that the classifier is fair" in text
    assert "Too small to judge, with fewer than 20 people each: south." in text


def test_too_few_resamples_give_no_verdict():
    assert "too few resamples" in summary(n_resamples=9)


def test_it_says_why_there_is_no_noise():
    assert "because n_resamples is 0" in summary(n_resamples=0)
    assert "the sample size is unknown" in summary(UNFAIR / 7)


def test_open_bounds_are_both_shown_and_rounded_outwards():
    auditor = DCPAuditor(method="greedy", n_resamples=0)
    result = auditor.fit_counts(load_counts("cces-ideo-racef-logit")).result_
    low, high = (float(word[:-1]) / 100 for word in result.summary().split()[2:5:2])
    assert result.lower_bound - 0.001 < low <= result.lower_bound
    assert result.upper_bound <= high < result.upper_bound + 0.001


def test_labels_cannot_drive_the_terminal():
    text = summary(groups=["north", "\x1b[2J\u202esouth\r"])
    assert r"\x1b[2J\u202esouth\r" in text
    assert text.isprintable()


def test_different_tuples_read_differently():
    assert label_text(("a, b", "c")) != label_text(("a", "b, c"))


@pytest.mark.parametrize(
    ("share", "direction", "text"),
    [
        (0, "up", "0%"),
        (0.123, "up", "12.3%"),
        (0.123, "down", "12.3%"),
        (0.12301, "up", "12.4%"),
        (0.12399, "down", "12.3%"),
        (0.00999, "nearest", "1.0%"),
        (0.000012, "nearest", "0.0012%"),
        (1, "up", "100.0%"),
    ],
)
def test_percent(share, direction, text):
    assert percent(share, direction) == text


def test_it_names_the_attributes_and_marks_a_correct_prediction():
    attributes = {"female": [0, 0, 0, 0, 0, 0, 1, 1], "black": [0] * 8}
    counts = ConfusionCounts.from_predictions(
        ["flu"] * 8, ["cold"] * 6 + ["flu"] * 2, sensitive_features=attributes
    )
    text = " ".join(DCPAuditor().fit_counts(counts + counts).result_.summary().split())
    assert "2 groups by female and black" in text
    assert "Group (1, 0), true label flu: 100% of them" in text
    assert "predicted flu (correct)." in text
