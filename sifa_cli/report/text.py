"""The tree with its fractions, for a terminal."""

from sifa_cli.results.answer import Results
from sifa_cli.results.patient import Patient, Tree
from sifa_cli.text.words import counted, is_wide, printable, probability

LINE_WIDTH = 100


def text_tree(results: Results) -> str:
    """A row for each clone and a column for each sample, for as many samples as fit on a line."""
    patient = Patient(results)
    branches = _branches(patient.tree)
    fractions = patient.by_clone("fraction")
    counts = [f"{patient.n_mutations[clone]:,}" if clone > 1 else "" for clone in branches]
    lines = _aligned(["clone", *branches.values(), "purity"], left=True)
    lines = _beside(lines, ["mutations", *counts, ""])
    shown = 0
    for column, sample in enumerate(patient.samples):
        values = [*(fractions[clone - 1, column] for clone in branches), patient.purity[column]]
        wider = _beside(lines, [printable(sample), *(f"{value:.2f}" for value in values)])
        if shown and _width(wider[0]) > LINE_WIDTH:
            break
        lines, shown = wider, shown + 1
    heading = (
        f"{counted(len(patient.tumour_clones), 'tumour subclone')} (K = {len(patient.clones)}), "
        f"tree probability {probability(patient.summary['tree_probability'])}. "
        "Fraction of all cells:"
    )
    if hidden := len(patient.samples) - shown:
        lines.append(f"See results/clones.tsv for {counted(hidden, 'more sample')}.")
    return "\n".join([heading, *lines])


def _branches(tree: Tree, clone: int = 1, indent: str = "") -> dict[int, str]:
    # ASCII, because cluster logs are often not UTF-8.
    labels = {1: "1 normal"} if clone == 1 else {}
    children = tree.children(clone)
    for child in children:
        last = child == children[-1]
        labels[child] = f"{indent}{'`' if last else '|'}- {child}"
        labels |= _branches(tree, child, indent + ("   " if last else "|  "))
    return labels


def _width(text: str) -> int:
    return len(text) + sum(map(is_wide, text))


def _aligned(cells: list[str], left: bool = False) -> list[str]:
    width = max(map(_width, cells))
    padded = ((cell, " " * (width - _width(cell))) for cell in cells)
    return [cell + padding if left else padding + cell for cell, padding in padded]


def _beside(lines: list[str], cells: list[str]) -> list[str]:
    return [f"{line}  {cell}" for line, cell in zip(lines, _aligned(cells), strict=True)]
