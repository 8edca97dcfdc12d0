import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sifa_cli.cohort.orders import order_table


def pairs(chances, first="A", second="B"):
    """`chances` has each patient's probabilities of the two orders."""
    table = pd.DataFrame(chances, columns=["before", "after"], dtype=float)
    return table.assign(first=first, second=second, both=1.0)


def test_certain_patients_give_the_beta_posterior_and_the_sign_test():
    row = order_table(pairs([(1, 0)] * 2 + [(0, 1)] * 11 + [(0, 0)] * 7)).iloc[0]
    assert row[["first", "second", "n_both", "verdict"]].tolist() == ["B", "A", 20, "precedes"]
    expected = [12 / 15, *stats.beta.interval(0.95, 12, 3)]
    assert row[["share", "share_low", "share_high"]].tolist() == pytest.approx(expected, abs=0.002)
    assert row["q_value"] == pytest.approx(stats.binomtest(11, 13).pvalue)


def test_a_patient_that_cannot_tell_adds_nothing():
    sure, unsure = [(1, 0)] * 6, [(0.5, 0.5)] * 50
    rows = [order_table(pairs(some)).iloc[0] for some in (sure, sure + unsure)]
    assert rows[0]["share":].tolist() == rows[1]["share":].tolist()


def test_doubt_widens_the_interval():
    lows = [order_table(pairs([(b, 1 - b)] * 8))["share_low"][0] for b in (1, 0.8, 0.55)]
    assert lows[0] > lows[1] > 0.5 > lows[2]


def test_four_patients_give_no_estimate():
    row = order_table(pairs([(1, 0)] * 4 + [(0, 0)] * 40)).iloc[0]
    assert row["verdict"] == "too_few_patients"
    assert row[["share", "share_low", "share_high", "q_value"]].isna().all()


def test_many_pairs_without_an_order_give_no_claim():
    rng = np.random.default_rng(1)
    before = rng.random((400, 12)) < 0.5
    every = [pairs(np.c_[one, ~one], second=f"B{at}") for at, one in enumerate(before)]
    table = order_table(pd.concat([*every, pairs([(1, 0)] * 20, "X", "Y")]))
    assert table.query("verdict == 'precedes'")["first"].tolist() == ["X"]
    assert (table["share_low"] > 0.5).sum() > 5  # the intervals alone would mislead


@given(st.lists(st.tuples(st.floats(0.5, 1), st.floats(0, 1)), min_size=10, max_size=30))
def test_naming_the_events_the_other_way_round_changes_nothing(draws):
    chances = np.array([(total * share, total * (1 - share)) for total, share in draws])
    one, other = order_table(pairs(chances)), order_table(pairs(chances[:, ::-1], "B", "A"))
    assert 0 <= one["share_low"][0] < one["share"][0] < one["share_high"][0] <= 1
    if one["n_first_before"][0] > one["n_second_before"][0]:
        pd.testing.assert_frame_equal(one, other)
