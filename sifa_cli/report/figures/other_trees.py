"""Whole trees side by side, for a patient with few enough clones for a whole tree to recur."""

from sifa_cli.report.drawing.fonts import SMALL
from sifa_cli.report.drawing.sheet import WIDTH, Sheet
from sifa_cli.results.colours import FAINT, INK, MUTED
from sifa_cli.results.patient import Patient, Tree
from sifa_cli.text.words import probability

MOST_TREES = 6
MOST_CLONES = 15
LEAST_PROBABILITY = 0.01


def draw_other_trees(patient: Patient) -> Sheet | None:
    """The reported tree, then the likeliest others with the branches that differ in black."""
    reported = ",".join(map(str, patient.tree.parent.values()))
    table = patient.results.trees
    rivals = table[(table["parents"] != reported) & (table["probability"] >= LEAST_PROBABILITY)]
    if rivals.empty or len(patient.clones) > MOST_CLONES or not patient.is_reliable:
        return None
    shown = [("Reported", reported, patient.summary["tree_probability"])] + [
        (f"Tree {row.rank}", row.parents, row.probability)
        for row in rivals.head(MOST_TREES - 1).itertuples()
    ]
    sheet = Sheet()
    trees = [Tree([int(parent) for parent in text.split(",")]) for _, text, _ in shown]
    slots = [_slots(tree) for tree in trees]
    width = max(WIDTH / MOST_TREES, 13 * max(max(slot.values()) + 1 for slot in slots) + 16)
    per_row = max(1, min(len(trees), int(WIDTH / width + 1e-6)))
    width = min(WIDTH / per_row, 1.6 * width)
    deepest = max(tree.deepest for tree in trees)
    step = 21 if deepest < 8 else 15
    height = 42 + step * deepest
    for place, (tree, slot) in enumerate(zip(trees, slots, strict=True)):
        middle, top = width * (place % per_row + 0.5), height * (place // per_row)
        title, _, chance = shown[place]
        sheet.text(middle, top + 5, title, "center", bold=True)
        sheet.text(middle, top + 14, probability(chance), "center", size=SMALL, colour=MUTED)
        widest = max(slot.values())
        spacing = min(22.0, (width - 16) / (widest + 1))
        x = {clone: middle + spacing * (slot[clone] - widest / 2) for clone in slot}
        y = {clone: top + 28 + step * tree.depth(clone) for clone in slot}
        for clone in patient.tumour_clones:
            parent = tree.parent[clone]
            colour, weight = (FAINT, 0.8) if parent == patient.tree.parent[clone] else (INK, 1.6)
            sheet.line([x[parent], x[clone]], [y[parent], y[clone]], colour, weight)
        for clone in patient.clones:
            sheet.badge(x[clone], y[clone], clone)
        sheet.height = top + height - 6
    if len(table) > len(shown):
        sheet.notes.append("results/trees.tsv lists more.")
    return sheet


def _slots(tree: Tree) -> dict[int, float]:
    """Leaves take the places 0, 1, 2 and so on; a parent stands midway above its children."""
    order = tree.subtree()
    leaves = [clone for clone in order if not tree.children(clone)]
    slots = {clone: float(place) for place, clone in enumerate(leaves)}
    for clone in reversed(order):
        if children := tree.children(clone):
            slots[clone] = (slots[children[0]] + slots[children[-1]]) / 2
    return slots
