import pytest

from sifa_cli.report.text import text_tree
from sifa_cli.text.words import number, probability
from tests.made_up import made_up_results


def test_the_tree_with_its_fractions():
    results = made_up_results(parents=[0, 1, 1, 2], samples=["a", "腫瘍学"])
    results.clones["fraction"] = [0.1, 0.4, 0.2, 0.3, 0.3, 0.2, 0.4, 0.1]
    results.clones["n_mutations"] = [0, 0, 1200, 1200, 30, 30, 4, 4]
    results.summary["purity"] = {"a": 0.9, "腫瘍学": 0.6}
    assert text_tree(results).splitlines() == [
        "3 tumour subclones (K = 4), tree probability 76%. Fraction of all cells:",
        "clone     mutations     a  腫瘍学",
        "1 normal             0.10    0.40",
        "|- 2          1,200  0.20    0.30",
        "|  `- 4           4  0.40    0.10",
        "`- 3             30  0.30    0.20",
        "purity               0.90    0.60",
    ]


def test_many_samples_stay_within_a_line():
    lines = text_tree(made_up_results(samples=90, n_loci=10)).splitlines()
    shown = len(lines[1].split()) - 2
    assert max(map(len, lines)) <= 100
    assert lines[-1] == f"See results/clones.tsv for {90 - shown} more samples."


@pytest.mark.parametrize(("value", "text"), [(1, ">99%"), (0.99, "99%"), (0.004, "<1%")])
def test_a_probability_is_never_rounded_to_certainty(value, text):
    assert probability(value) == text


def test_no_negative_zero():
    assert number(-0.001) == "0.00"
