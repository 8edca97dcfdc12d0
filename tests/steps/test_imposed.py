"""--clusters and --tree, from the user's tables to the arrays."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.imposed import DROPPED, NORMAL, NOT_GIVEN, NOT_LISTED
from sifa_cli.readers.imposed import _cycle
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.imposed import load_imposed
from sifa_cli.workdir.paths import Workdir

THREE = "mutation_id,clone\nm1,a\nm2,b\nm3,c\n"
PYCLONE = "mutation_id\tsample_id\tcluster_id\tcellular_prevalence\n" + "".join(
    f"{name}\t{sample}\t{cluster}\t0.5\n"
    for name, cluster in [("m1", 0), ("P1:chr1:2000:A", 1), ("m3", 2)]
    for sample in "ab"
)


@pytest.fixture
def impose(sifa, tmp_path):
    counts = tmp_path / "counts.tsv"
    counts.write_text(
        "mutation_id,chrom,pos,sample_id,ref_counts,alt_counts\n"
        + "".join(f"m{n},1,{n}000,{sample},30,12\n" for n in range(1, 6) for sample in "ab")
    )

    def run(clusters, tree=None, status=0):
        options = []
        for name, text in (("clusters", clusters), ("tree", tree)):
            if text is not None:
                (tmp_path / name).write_text(text)
                options += [f"--{name}", tmp_path / name]
        place = Workdir(tmp_path / "out")
        said = sifa("import", counts, "-w", place.root, *options, status=status).stderr
        return said if status else load_imposed(place, load_counts(place))

    return run


def test_edited_results_and_their_tree(impose):
    clones = {"m1": "10", "m2": "2.0", "m3": "Drop", "m4": "NA"}
    rows = "".join(f"{name};{s};{clone};0,9\n" for name, clone in clones.items() for s in "ab")
    tree = "clone\tparent\tsample_id\n1\t0\ta\n1\t0\tb\n2\t1\ta\n2\t1\tb\n10\t2\ta\n10\t2\tb\n"
    found = impose("mutation_id;sample_id;clone;clone_probability\n" + rows, tree)
    assert found.names == ("2", "10")
    assert found.label.tolist() == [1, 0, DROPPED, NOT_LISTED, NOT_LISTED]
    assert found.parent.tolist() == [NORMAL, 0]
    assert impose(THREE).parent.tolist() == [NOT_GIVEN] * 3
    assert impose(None) is None


@pytest.mark.parametrize(
    ("tree", "parents"),
    [
        ("0,normal\n1,0\n", [NORMAL, 0, NOT_GIVEN]),
        ("2,cluster 0\n", [NOT_GIVEN, NOT_GIVEN, 0]),
        ("0,0\n2,1\n", [NORMAL, NOT_GIVEN, 1]),
    ],
)
def test_pyclone_vi_numbers_its_clusters_from_zero(impose, tree, parents):
    found = impose(PYCLONE, "clone,parent\n" + tree)
    assert found.label.tolist() == [0, 1, 2, NOT_LISTED, NOT_LISTED]
    assert found.parent.tolist() == parents


@pytest.mark.parametrize(
    ("clusters", "tree", "message"),
    [
        (THREE + "m9,a\n", None, "line 5: the counts have no mutation m9"),
        (THREE + "m1,b\n", None, "line 5: the clone of m1 is b, but a on line 2"),
        (THREE + "1:1000,b\n", None, "line 5: 1:1000 is listed above under another id"),
        ("mutation_id,clone\nm1,NA\n", None, "puts no mutation in a clone"),
        ("id,group\nm1,a\n", None, "no header with mutation_id and clone"),
        (THREE, "a,0\nb,d\n", "line 3: --clusters has no clone d, only a, b, c"),
        (THREE, "a,b\na,c\n", "line 3: the parent of a is c, but b on line 2"),
        (THREE, "a,b\nb,c\nc,b\n", "line 4: a clone is its own ancestor (b under c under b)"),
        (THREE, "a,a\n", "line 2: a clone is its own ancestor"),
        (THREE, "0,a\n", "line 2: 0 is no clone"),
        (PYCLONE, "1,0\n", "line 2: the parent 0 may be normal cells or the cluster"),
    ],
)
def test_errors(impose, tmp_path, clusters, tree, message):
    assert message in impose(clusters, tree and "clone,parent\n" + tree, status=1)
    assert not (tmp_path / "out").exists()


def test_a_tree_needs_clusters(impose):
    assert "give that too" in impose(None, "clone,parent\na,0\n", status=2)


@given(st.lists(st.integers(-2, 5), min_size=6, max_size=6))
def test_a_cycle_is_found_exactly_when_a_lineage_never_ends(parents):
    ancestors = list(range(6))
    for _ in range(6):
        ancestors = [parents[label] for label in ancestors if label >= 0]
    assert bool(_cycle(parents)) == any(label >= 0 for label in ancestors)
