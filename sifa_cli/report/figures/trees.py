"""The reported tree with what happened on each branch (the paper's Figure 7), and its rivals."""

from dataclasses import dataclass

from sifa_cli.report.figures.fonts import SMALL, shortened, text_width
from sifa_cli.report.figures.sheet import WIDTH, Sheet
from sifa_cli.report.genes import Driver
from sifa_cli.results.colours import CHANGE_COLOURS, FAINT, INK, MUTED, RULE, clone_colour
from sifa_cli.results.patient import Patient, Tree
from sifa_cli.text.words import counted, probability

LINE = 9.5
NODE = 14.0
MOST_LINES = 6  # of genes beside one branch
MOST_TREES = 6
_KINDS = {"gain": ("gain", "gains"), "loss": ("loss", "losses"), "loh": ("LOH", "LOH")}


@dataclass(frozen=True)
class Phrase:
    """Words that stay together, if they fit on one line."""

    text: str
    colour: str = INK


def draw_tree(patient: Patient, drivers: list[Driver]) -> Sheet:
    """Every clone has a row to itself, so that no size or shape of tree makes labels collide."""
    sheet, tree = Sheet(), patient.tree
    columns = {}
    if patient.summary["copy_number_fitted"] and len(patient.results.cnvs):
        columns["Copy-number changes"] = _changes(patient)
    if drivers:
        columns["Driver genes"] = _genes(patient, drivers)
    deepest = max(map(tree.depth, patient.clones))
    room = max((400, 280, 190)[len(columns)], 9.0 * deepest)
    x = _node_positions(patient, room)
    first = room + 50
    width = (WIDTH - first) / max(len(columns), 1)

    sheet.text(1, 6, "Clones, with mutations on each branch", bold=True)
    for place, title in enumerate(columns):
        sheet.text(first + place * width, 6, title, bold=True)
    sheet.strokes((0, WIDTH), (14, 14), FAINT)
    y = {1: 28.0}
    row = y[1] + 24
    for clone in tree.subtree()[1:]:
        y[clone] = row
        n_lines = [
            _write(sheet, column[clone], first + place * width, row, width - 8)
            for place, column in enumerate(columns.values())
        ]
        row += 15 + LINE * max([1, *n_lines])
        parent = tree.parent[clone]
        sheet.strokes((x[parent], x[parent]), (y[parent], y[clone] + 1.1), FAINT, 0.8)
    for clone in patient.tumour_clones:
        start, level = x[tree.parent[clone]], (y[clone], y[clone])
        sheet.strokes((start, x[clone]), level, clone_colour(clone), 2.2)
        count, end = f"{patient.n_mutations[clone]:,}", x[clone] + NODE / 2 + 3
        if text_width(count) + NODE / 2 + 5 <= x[clone] - start:
            sheet.text((start + x[clone] - NODE / 2) / 2, y[clone] - 6.5, count, "center")
        else:
            end += sheet.text(end, y[clone], count) + 3
        if columns and end < first - 10:
            sheet.strokes((end, first - 6), level, RULE, 0.6)
    for clone in patient.clones:
        sheet.badge(x[clone], y[clone], clone, NODE if deepest < 15 else 12)
    sheet.text(x[1] + NODE / 2 + 4, y[1], "Normal cells", colour=MUTED)
    sheet.height = row - 12
    return sheet


def _node_positions(patient: Patient, room: float) -> dict[int, float]:
    """A branch has a least length, so that it shows, and grows with its mutations."""
    tree = patient.tree
    carried = {1: 0}
    for clone in tree.subtree()[1:]:
        carried[clone] = carried[tree.parent[clone]] + patient.n_mutations[clone]
    least = min(12.0, room / max(map(tree.depth, patient.clones)))
    scale = min(
        (room - least * tree.depth(clone)) / max(carried[clone], 1)
        for clone in patient.tumour_clones
    )
    return {clone: 8 + least * tree.depth(clone) + scale * carried[clone] for clone in carried}


def _changes(patient: Patient) -> dict[int, list[list[Phrase]]]:
    paragraphs: dict[int, list[list[Phrase]]] = {clone: [] for clone in patient.tumour_clones}
    cnvs = patient.results.cnvs
    for kind, nouns in _KINDS.items():
        for clone, found in cnvs[cnvs["kind"] == kind].groupby("clone"):
            heading = Phrase(counted(len(found), *nouns), CHANGE_COLOURS[kind])
            chromosomes = _with_commas([Phrase(str(name)) for name in found["chrom"].unique()])
            paragraphs[clone].append([heading, Phrase("on chr"), *chromosomes])
    return paragraphs


def _genes(patient: Patient, drivers: list[Driver]) -> dict[int, list[list[Phrase]]]:
    paragraphs: dict[int, list[list[Phrase]]] = {}
    for clone in patient.tumour_clones:
        phrases = dict.fromkeys(_gene(driver) for driver in drivers if driver.clone == clone)
        paragraphs[clone] = [_with_commas(list(phrases))] if phrases else []
    return paragraphs


def _gene(driver: Driver) -> Phrase:
    name = driver.gene + "?" * driver.doubtful
    if driver.change is None:
        return Phrase(name)
    where = "" if driver.changed_in == driver.clone else f" in {driver.changed_in}"
    text = f"{name} ({_KINDS[driver.change][0]}{where})"
    return Phrase(text, CHANGE_COLOURS[driver.change])


def _with_commas(phrases: list[Phrase]) -> list[Phrase]:
    return [*(Phrase(f"{phrase.text},", phrase.colour) for phrase in phrases[:-1]), phrases[-1]]


def _write(sheet: Sheet, paragraphs: list[list[Phrase]], x: float, y: float, room: float) -> int:
    """Write the paragraphs, or a dash if there are none, and return the number of lines."""
    lines = [line for paragraph in paragraphs for line in _wrapped(paragraph, room)]
    for place, line in enumerate(lines or [[Phrase("\N{EN DASH}", FAINT)]]):
        left = x
        for phrase in _joined(line):
            left += sheet.text(left, y + LINE * place, phrase.text, colour=phrase.colour) + 2.2
    return len(lines)


def _wrapped(phrases: list[Phrase], room: float) -> list[list[Phrase]]:
    lines: list[list[Phrase]] = []
    used = 0.0
    for place, phrase in enumerate(phrases):
        if len(lines) >= MOST_LINES and used + text_width(phrase.text) > room:
            return [*lines, [Phrase(f"and {len(phrases) - place:,} more", MUTED)]]
        pieces = [phrase.text] if text_width(phrase.text) <= room else phrase.text.split(" ")
        for text in (shortened(piece, room) for piece in pieces):
            if not lines or used + text_width(text) > room:
                lines.append([])
                used = 0
            lines[-1].append(Phrase(text, phrase.colour))
            used += text_width(text) + 2.3
    return lines


def _joined(line: list[Phrase]) -> list[Phrase]:
    """Neighbours of one colour as one piece of text, which a viewer then spaces itself."""
    runs = line[:1]
    for phrase in line[1:]:
        if phrase.colour == runs[-1].colour:
            runs[-1] = Phrase(f"{runs[-1].text} {phrase.text}", phrase.colour)
        else:
            runs.append(phrase)
    return runs


def draw_other_trees(patient: Patient) -> Sheet | None:
    """The likeliest trees side by side, with the branches that differ from the first in black."""
    table = patient.results.trees
    if len(table) < 2:
        return None
    sheet = Sheet()
    shown = table.head(MOST_TREES)
    trees = [Tree([int(parent) for parent in text.split(",")]) for text in shown["parents"]]
    slots = [_slots(tree) for tree in trees]
    width = max(WIDTH / MOST_TREES, 13 * max(max(slot.values()) + 1 for slot in slots) + 16)
    per_row = max(1, min(len(trees), int(WIDTH / width + 1e-6)))
    width = min(WIDTH / per_row, 1.6 * width)
    deepest = max(tree.depth(clone) for tree in trees for clone in tree.parent)
    step = 21 if deepest < 8 else 15
    height = 42 + step * deepest
    for place, (tree, slot) in enumerate(zip(trees, slots, strict=True)):
        middle, top = width * (place % per_row + 0.5), height * (place // per_row)
        title = "Reported" if place == 0 else f"Tree {shown['rank'].iloc[place]}"
        sheet.text(middle, top + 5, title, "center", bold=True)
        chance = probability(shown["probability"].iloc[place])
        sheet.text(middle, top + 14, chance, "center", size=SMALL, colour=MUTED)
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
        sheet.notes.append(f"results/trees.tsv lists all {len(table):,} trees.")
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
