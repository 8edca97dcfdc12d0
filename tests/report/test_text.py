import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.report.text import text_tree
from sifa_cli.text.words import number, probability, share
from tests.made_up import made_up_results, plasma_results, trees, with_findings


def test_the_tree_with_its_fractions():
    results = made_up_results(parents=[0, 1, 1, 2], samples=["a", "腫瘍学"])
    results.clones["fraction"] = [0.1, 0.4, 0.2, 0.3, 0.3, 0.2, 0.4, 0.1]
    results.clones["n_mutations"] = [0, 0, 1200, 1200, 30, 30, 4, 4]
    results.summary["purity"] = {"a": 0.9, "腫瘍学": 0.6}
    assert text_tree(results).splitlines() == [
        "3 tumour subclones (K = 4). Fraction of all cells:",
        "clone     mutations  support  other parents     a  腫瘍学",
        "1 normal                                     0.10    0.40",
        "|- 2          1,200     >99%                 0.20    0.30",
        "|  `- 4           4      76%        1 (19%)  0.40    0.10",
        "`- 3             30     >99%                 0.30    0.20",
        "purity                                       0.90    0.60",
        "Copy number was inferred from depth.",
    ]


def test_the_findings_follow_the_tree():
    text = text_tree(
        with_findings(made_up_results(), warnings=["a", "b"], warning_codes=["x-y", "z"])
    )
    assert text.isascii()
    assert text.startswith("4 tumour subclones (K = 5). 2 warnings: x-y, z.")
    for phrase in [
        "ploidy 3.4 3.4 3.4",
        "doubled (probability of doubling 97%); 75% of the trunk's mutations came before",
        "3 mutations of the neutral tail, 2 artefacts and 1 germline variant",
        "fewer than 2 mutations",
        "below a cellularity of 0.14",
        "less than 0.063",
    ]:
        assert phrase in " ".join(text.split())


def test_an_unreliable_result_says_so_first_and_gives_no_probability():
    results = with_findings(made_up_results(), reliable=False, unreliable_because=["this", "that"])
    text = text_tree(results)
    assert text.splitlines()[0] == "This result is not reliable: this; that."
    assert not re.search("probability|support|>99%", text)


def test_both_solutions_when_doubling_cannot_be_told():
    other = {"genome_doubled": False, "purity": {"S1": 0.52}, "ploidy": {"S1": 1.9}}
    results = with_findings(made_up_results(samples=1), genome_doubled=None, other_solution=other)
    text = " ".join(text_tree(results).split())
    assert "ploidy 3.4 purity if not doubled 0.52 ploidy if not doubled 1.9" in text
    assert "give --ploidy" in text


def test_plasma_shows_small_fractions_and_limits_of_detection():
    rows = [line.split() for line in text_tree(plasma_results()).splitlines()]
    assert rows[5][-4:] == ["0.10", "0.010", "<0.000033", "<0.000033"]
    assert rows[6] == ["purity", "0.60", "0.040", "0.0010", "0.00"]


def test_an_undetected_clone_keeps_an_estimate_that_is_not_zero():
    results = with_findings(made_up_results(k=3, samples=2))
    results.clones.loc[4:, "detected"] = False
    results.clones.loc[4:, "fraction"] = 0.001, 0.04
    assert text_tree(results).splitlines()[4].split()[-2:] == ["-", "(0.04)"]


@settings(max_examples=15, deadline=None)
@given(trees() | st.just(list(range(250))))
def test_every_clones_parent_can_be_read_off(parents):
    lines = text_tree(made_up_results(parents=parents, samples=1, n_loci=5)).splitlines()
    assert max(map(len, lines)) <= 100
    read, above = {1: 0}, {0: 1}
    for line in lines[3 : 2 + len(parents)]:
        twigs, clone, _, third = re.match(r"([ |`-]*)(\d+) +(\d+) +(\S+)", line).groups()
        above[len(twigs)] = int(clone)
        read[int(clone)] = int(third) if "parent" in lines[1].split() else above[len(twigs) - 3]
    assert read == dict(enumerate(parents, start=1))


def test_many_samples_stay_within_a_line():
    lines = text_tree(made_up_results(samples=90, n_loci=10)).splitlines()
    shown = len(re.findall(r"S\d", lines[1]))
    assert max(map(len, lines)) <= 100
    assert f"See results/clones.tsv for {90 - shown} more samples." in lines


@pytest.mark.parametrize(("value", "text"), [(1, ">99%"), (0.99, "99%"), (0.004, "<1%")])
def test_a_probability_is_never_rounded_to_certainty(value, text):
    assert probability(value) == text


def test_no_negative_zero():
    assert number(-0.001) == "0.00"


@pytest.mark.parametrize(
    ("value", "text"),
    [(1, "1.00"), (0.0996, "0.10"), (0.043, "0.043"), (0.00104, "0.0010"), (0, "0")],
)
def test_a_small_share_keeps_two_digits(value, text):
    assert share(value) == text
