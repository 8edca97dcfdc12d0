"""The tree in plain words."""

from sifa_cli.results.patient import Patient
from sifa_cli.text.words import listed

MOST_PARENTS_NAMED = 5


def describe_tree(patient: Patient) -> str:
    tree = patient.tree
    founders = tree.children(1)
    if len(patient.tumour_clones) == 1:
        return "All tumour cells belong to one clone, clone 2."
    if len(founders) == 1:
        opening = f"All tumour cells descend from clone {founders[0]}."
    else:
        opening = f"{_clones(founders).capitalize()} arose independently from normal cells."
    parents = [clone for clone in tree.subtree()[1:] if tree.children(clone)]
    if len(parents) > MOST_PARENTS_NAMED:
        tips = [clone for clone in patient.tumour_clones if clone not in parents]
        return f"{opening} The tree ends in {_clones(tips)}."
    steps = "; ".join(
        f"clone {parent} gave rise to {_clones(tree.children(parent))}" for parent in parents
    )
    return f"{opening} {steps.capitalize()}." if steps else opening


def _clones(clones: list[int]) -> str:
    return f"clone{'s' if len(clones) > 1 else ''} {listed(clones, last=' and ')}"
