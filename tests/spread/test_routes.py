import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.spread.tables import spread_results
from tests.spread.stated import fit_of, metadata_of

SITES = ["colon", "liver", "lung"]
# Clone 3 founded the liver's tumour, and clone 4 the lung's.
CASCADE = [0, 1, 2, 3], [[0.7, 0, 0], [0, 0.7, 0], [0, 0, 0.7]]
PARALLEL = [0, 1, 2, 2], CASCADE[1]


def found(draws, sites=SITES, is_primary=None):
    return spread_results(fit_of(*draws), metadata_of(sites, is_primary), 1)


def routes(spread):
    return spread.tables["migrations"][["from_site", "to_site"]].agg(">".join, axis=1).tolist()


def chance(spread, source, target):
    return (
        spread.tables["routes"]
        .query("from_site == @source and to_site == @target")
        .probability.sum()
    )


def test_one_metastasis_seeds_another():
    spread = found([CASCADE])
    assert routes(spread) == ["colon>liver", "liver>lung"]
    assert spread.tables["migrations"]["clone"].tolist() == [3, 4]
    assert spread.tables["clone_sites"].query("is_origin")["site"].tolist() == SITES
    assert spread.summary["metastasis_to_metastasis_probability"] > 0.8
    assert spread.summary["polyclonal_probability"] < 0.2


def test_doubt_about_the_tree_reaches_the_routes():
    sure = [chance(found([draw]), "liver", "lung") for draw in (CASCADE, PARALLEL)]
    assert sure[0] > 0.8 > 0.2 > sure[1]
    assert chance(found([CASCADE, PARALLEL]), "liver", "lung") == pytest.approx(
        np.mean(sure), abs=0.08
    )


def test_doubt_about_presence_reaches_the_number_of_clones():
    both, one = ([[0.1, 0.3, 0.3], [0, 0.4, share]] for share in (0.4, 0))
    draws = [([0, 1, 2, 2], fractions) for fractions in (both, one)]
    chances = [
        found(some, SITES[:2]).summary["polyclonal_probability"]
        for some in (draws[:1], draws, draws[1:])
    ]
    assert chances == pytest.approx([1, 0.5, 0], abs=0.1)


def test_a_trace_of_another_sites_clone_is_not_a_migration():
    spread = found([([0, 1, 2, 2], [[0.7, 0, 0], [0, 0.7, 0.007], [0, 0.007, 0.7]])])
    assert routes(spread) == ["colon>liver", "colon>lung"]
    presence = spread.tables["clone_sites"].set_index(["clone", "site"])["presence_probability"]
    assert presence[3, "lung"] < 0.1 < 0.99 < presence[3, "liver"]


def test_reseeding():
    fractions = [[0.4, 0, 0, 0, 0.4], [0, 0.3, 0.3, 0.3, 0]]
    spread = found([([0, 1, 2, 3, 4, 5], fractions)], SITES[:2])
    assert routes(spread) == ["colon>liver", "liver>colon"]
    assert spread.summary["reseeding_probability"] > 0.7


def test_samples_of_one_site_need_no_migration():
    spread = found([PARALLEL], ["colon", "colon", "lung"])
    assert routes(spread) == ["colon>lung"]
    assert spread.tables["sites"]["n_samples"].tolist() == [2, 1]


def test_a_second_tumour_is_not_a_metastasis():
    spread = found([([0, 1, 1], [[0.7, 0], [0, 0.7]])], SITES[:2])
    assert spread.tables["migrations"].empty
    assert spread.tables["sites"]["seeded_probability"].max() < 0.5


def test_an_unknown_primary_is_the_site_of_the_ancestors():
    draw = [0, 1, 2, 3, 3], [[0, 0, 0.7, 0], [0.4, 0.3, 0, 0], [0, 0, 0, 0.7]]
    spread = found([draw], is_primary=[None] * 3)
    assert spread.summary["primary"] == "liver"
    assert 0.5 < spread.summary["primary_probability"] < 0.99


def test_an_unsampled_primary():
    spread = found([([0, 1, 2, 2], [[0, 0.7, 0], [0, 0, 0.7]])], SITES[1:], [False, False])
    assert routes(spread) == ["unsampled primary>liver", "unsampled primary>lung"]
    assert spread.tables["sites"]["primary_probability"].tolist() == [0, 0, 1]


def test_samples_that_are_left_out_are_named():
    draw = [0, 1, 2], [[0.7, 0], [0, 0.7], [0, 0], [0.01, 0.01]]
    spread = found([draw], [*SITES, None], [True, False, False, None])
    assert routes(spread) == ["colon>liver"]
    assert spread.notes == [
        "The routes of spread leave out S4: no site is given.",
        "The routes of spread leave out S3: no tumour was detected.",
    ]


def test_one_site_has_no_routes():
    spread = found([CASCADE], ["colon"] * 3)
    assert (spread.tables, spread.summary) == ({}, None)
    assert "two sites or more" in spread.notes[0]


@settings(max_examples=25)
@given(
    st.integers(2, 9), st.integers(2, 5), st.sampled_from([True, False, None]), st.integers(0, 99)
)
def test_a_reported_history_is_possible(k, n_sites, first_is_primary, seed):
    rng = np.random.default_rng(seed)
    parents = [0, 1, *(int(rng.integers(2, clone)) for clone in range(3, k + 1))]
    fractions = rng.random((n_sites, k - 1)) * (rng.random((n_sites, k - 1)) < 0.3) / k
    fractions[np.arange(n_sites), rng.integers(k - 1, size=n_sites)] = 1 / k
    others = None if first_is_primary is None else False
    names = [f"site {number}" for number in range(n_sites)]
    spread = found([(parents, fractions)], names, [first_is_primary] + [others] * (n_sites - 1))
    migrations, cells = spread.tables["migrations"], spread.tables["clone_sites"]
    origin = cells[cells["is_origin"]].set_index("clone")["site"]
    assert origin[2] == spread.summary["primary"]
    for clone in range(3, k + 1):
        parent = parents[clone - 1]
        reached = migrations["to_site"][migrations["clone"].isin([clone, parent])]
        assert origin[clone] in {origin[parent], *reached}
    assert (migrations["from_site"] != migrations["to_site"]).all()
    assert cells.groupby("clone")["origin_probability"].sum().tolist() == pytest.approx(
        [1] * (k - 1), abs=0.005
    )
    assert migrations.groupby(["from_site", "to_site"])["probability"].diff().fillna(0).max() <= 0
