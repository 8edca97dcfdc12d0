"""The tree with its fractions, for a terminal. It is ASCII, as cluster logs are often not UTF-8."""

import textwrap
from collections.abc import Iterator

import numpy as np

from sifa_cli.report import answer, spread
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import Patient, Tree
from sifa_cli.text.words import counted, is_wide, printable, probability, share

LINE_WIDTH = 100
DEEPEST_INDENTED = 8  # a deeper tree would push the samples off the line

Column = list[str]  # a heading, a cell for each clone, then one for each row of the foot


def text_tree(results: Results) -> str:
    """A row for each clone and a column for each sample, for as many samples as fit on a line."""
    patient = Patient(results)
    labels = _labels(patient.tree)
    order, feet = list(labels), _feet(patient)
    lines = _aligned(["clone", *labels.values(), *feet], left=True)

    def beside(lines: list[str], column: Column) -> list[str]:
        cells = _aligned(column + [""] * (len(lines) - len(column)))
        return [f"{line}  {cell}" for line, cell in zip(lines, cells, strict=True)]

    for column in _clone_columns(patient, order):
        lines = beside(lines, column)
    samples = list(_sample_columns(patient, order, feet))
    if _width(lines[0]) + sum(2 + max(map(_width, column)) for column in samples) > LINE_WIDTH:
        for column in _overview_columns(patient, order):
            lines = beside(lines, column)
    shown = 0
    for column in samples:
        wider = beside(lines, column)
        if shown and _width(wider[0]) > LINE_WIDTH:
            break
        lines, shown = wider, shown + 1
    notes = [
        textwrap.fill(note, LINE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for note in _notes(patient, shown)
        if note
    ]
    return "\n".join([*_heading(patient), *(line.rstrip() for line in lines), *notes])


def _heading(patient: Patient) -> Iterator[str]:
    if not patient.is_reliable:
        yield printable(answer.describe_failure(patient))
    k, count = f"(K = {len(patient.clones)})", answer.count_clones(patient)
    if doubtful := answer.describe_doubtful_clones(patient):
        heading = f"{count}{answer.describe_more_clones(patient)}. {doubtful[:-1]} {k}."
    else:
        heading = f"{count} {k}{answer.describe_more_clones(patient)}."
    if codes := dict.fromkeys(code for code, _ in patient.warnings if code):
        heading += f" {counted(len(patient.warnings), 'warning')}: {', '.join(codes)}."
    if codes or patient.clone_support:
        yield textwrap.fill(heading, LINE_WIDTH, break_on_hyphens=False)
        yield "Fraction of all cells:"
    else:
        yield f"{heading} Fraction of all cells:"


def _labels(tree: Tree) -> dict[int, str]:
    """By clone, from the top down. In a deep tree, the largest child stays under its parent."""
    is_deep = tree.deepest > DEEPEST_INDENTED
    labels = {}
    waiting = [(1, "1 normal", "")]
    while waiting:
        clone, label, indent = waiting.pop()
        labels[clone] = label
        children = tree.children(clone)
        if is_deep:
            children = sorted(children, key=lambda child: len(tree.subtree(child)))
        for child in reversed(children):
            twig, below = ("|- ", "|  ")
            if child == children[-1]:
                twig, below = ("", "") if is_deep else ("`- ", "   ")
            waiting.append((child, f"{indent}{twig}{child}", indent + below))
    return labels


def _feet(patient: Patient) -> dict[str, list[str]]:
    """The rows below the clones, with a cell for each sample."""
    purities = zip(patient.purity, patient.decimals, strict=True)
    feet = {"purity": [f"{purity:.{decimals}f}" for purity, decimals in purities]}
    other = patient.summary.get("other_solution")
    if patient.copy_number_from != "none" and np.isfinite(patient.by_sample("ploidy")).any():
        feet["ploidy"] = [_ploidy(value) for value in patient.by_sample("ploidy").tolist()]
    if other:
        case = "if doubled" if other["genome_doubled"] else "if not doubled"
        feet[f"purity {case}"] = [share(other["purity"][sample]) for sample in patient.samples]
        feet[f"ploidy {case}"] = [_ploidy(other["ploidy"].get(name)) for name in patient.samples]
    return feet


def _ploidy(value: float | None) -> str:
    return "-" if value is None or np.isnan(value) else f"{value:.1f}"


def _clone_columns(patient: Patient, order: list[int]) -> Iterator[Column]:
    branches = [patient.branches[clone] for clone in order[1:]]
    yield ["mutations", "", *(f"{patient.n_mutations[clone]:,}" for clone in order[1:])]
    if support := patient.clone_support:
        yield ["support", "", *(probability(support[clone]) for clone in order[1:])]
    if patient.tree.deepest > DEEPEST_INDENTED:
        yield ["parent", "", *(str(branch.parent) for branch in branches)]
    if len(branches) > 1 and patient.is_reliable:
        title = "branch" if support else "support"
        yield [title, "", *(probability(branch.probability) for branch in branches)]
        rivals = [
            ", ".join(f"{parent} ({probability(chance)})" for parent, chance in branch.rivals)
            for branch in branches
        ]
        if any(rivals):
            yield ["other parents", "", *rivals]


def _overview_columns(patient: Patient, order: list[int]) -> Iterator[Column]:
    """What stands in for the samples that do not fit on the line."""
    rows = np.array(order[1:]) - 1
    if patient.has_detection:
        yield ["found in", "", *map(str, (~patient.undetected[rows]).sum(axis=1))]
    yield ["highest", "", *map(share, patient.by_clone("fraction")[rows].max(axis=1))]


def _sample_columns(
    patient: Patient, order: list[int], feet: dict[str, list[str]]
) -> Iterator[Column]:
    fractions, limits = patient.by_clone("fraction"), patient.by_clone("detection_limit")

    def cell(row: int, column: int) -> str:
        text = f"{fractions[row, column]:.{patient.decimals[column]}f}"
        if not patient.undetected[row, column]:
            return text
        if patient.is_faint[column] and np.isfinite(limits[row, column]):
            return f"<{share(limits[row, column])}"
        return f"({text})" if float(text) else "-"

    for column, sample in enumerate(patient.samples):
        cells = (cell(clone - 1, column) for clone in order)
        yield [printable(sample), *cells, *(values[column] for values in feet.values())]


def _notes(patient: Patient, shown: int) -> Iterator[str]:
    if patient.clone_support:
        branch = ", and branch that this is its parent" * (len(patient.branches) > 1)
        yield f"Support is the probability that a clone is real{branch}."
    undetected = patient.undetected[:, :shown].any(axis=0)
    if (undetected & ~patient.is_faint[:shown]).any():
        yield "A dash, or a value in brackets: not detected."
    if (undetected & patient.is_faint[:shown]).any():
        yield "<x: not detected, where the limit of detection is a cellularity of x."
    if hidden := len(patient.samples) - shown:
        yield f"See results/clones.tsv for {counted(hidden, 'more sample')}."
    if len(patient.tree.children(1)) > 1:
        yield printable(answer.describe_origin(patient))
    yield answer.describe_copy_number(patient)
    yield printable(answer.describe_doubling(patient))
    yield answer.describe_not_clones(patient)
    if missed := answer.describe_resolution(patient):
        yield f"Could have been missed: {'; '.join(missed)}."
    yield from map(printable, spread.terminal_lines(patient))


def _width(text: str) -> int:
    return len(text) + sum(map(is_wide, text))


def _aligned(cells: list[str], left: bool = False) -> list[str]:
    width = max(map(_width, cells))
    padded = ((cell, " " * (width - _width(cell))) for cell in cells)
    return [cell + padding if left else padding + cell for cell, padding in padded]
