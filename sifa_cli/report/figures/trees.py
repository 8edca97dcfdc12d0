"""The reported tree, with each branch's support and what happened on it (the paper's Figure 7)."""

from dataclasses import dataclass

from sifa_cli.report.drawing.fonts import SIZE, SMALL, shortened, text_width
from sifa_cli.report.drawing.sheet import BADGE, WIDTH, Sheet
from sifa_cli.report.events import KIND_NAMES
from sifa_cli.report.genes import SURE_PROBABILITY, Driver
from sifa_cli.report.tables import Row
from sifa_cli.results.colours import CHANGE_COLOURS, DOUBT, FAINT, INK, MUTED, RULE, clone_colour
from sifa_cli.results.patient import SURE_BRANCH, SURE_CLONE, Patient
from sifa_cli.text.words import listed, probability

LINE = 9.5
NODE = 14.0
MOST_LINES = 6  # of genes or events beside one branch
MOST_ROOMY = 20  # clones; a larger tree has closer rows
MOST_GENES = 2  # beside one event


@dataclass(frozen=True)
class Phrase:
    """Words that stay together, if they fit on one line."""

    text: str
    colour: str = INK


Column = dict[int, list[list[Phrase]]]  # each tumour clone's paragraphs


def draw_tree(patient: Patient, drivers: list[Driver], events: list[Row]) -> Sheet:
    """Every clone has a row to itself, so that no size or shape of tree makes labels collide."""
    sheet, tree = Sheet(), patient.tree
    columns = _clone_support(patient) | _columns(patient, drivers, events)
    is_roomy = len(patient.clones) <= MOST_ROOMY
    left = first = WIDTH - sum(width for width, _ in columns.values())
    sheet.text(1, 6, "Clones and their mutations", bold=True)
    sheet.strokes((0, WIDTH), (14, 14), FAINT)
    for title, (width, _) in columns.items():
        sheet.text(left, 6, title, bold=True)
        left += width

    x, y = _node_positions(patient, first - 50), {1: 26.0}
    padding = 15 if is_roomy else 2.2
    row = y[1] + padding + LINE
    for clone in tree.subtree()[1:]:
        y[clone], left, n_lines = row, first, 1
        for width, column in columns.values():
            n_lines = max(n_lines, _write(sheet, column[clone], left, row, width - 8))
            left += width
        row += padding + LINE * n_lines
    for parent in patient.clones:
        if children := tree.children(parent):
            sheet.strokes((x[parent], x[parent]), (y[parent], y[children[-1]] + 1.1), FAINT, 0.8)
    node = NODE if is_roomy else BADGE
    for clone, parent, chance, _ in patient.branches.values():
        start, level = x[parent], (y[clone], y[clone])
        dashes = (2.2, 1.4) if chance < SURE_BRANCH and patient.is_reliable else None
        sheet.strokes((start, x[clone]), level, clone_colour(clone), 2.2, dashes=dashes)
        count, end = f"{patient.n_mutations[clone]:,}", x[clone] + NODE / 2 + 3
        if is_roomy and text_width(count) + NODE / 2 + 5 <= x[clone] - start:
            sheet.text((start + x[clone] - NODE / 2) / 2, y[clone] - 6.5, count, "center")
        else:
            end += sheet.text(end, y[clone], count, size=SIZE if is_roomy else SMALL) + 3
        if columns and end < first - 10:
            sheet.strokes((end, first - 6), level, RULE, 0.6)
    for clone in patient.clones:
        sheet.badge(x[clone], y[clone], clone, node)
    sheet.text(x[1] + NODE / 2 + 4, y[1], "Normal cells", colour=MUTED)
    sheet.height = row - padding + 2
    return sheet


def _columns(
    patient: Patient, drivers: list[Driver], changes: list[Row]
) -> dict[str, tuple[float, Column]]:
    """What stands beside the tree, by title, each with its width."""
    events = {}
    if changes or patient.doubled_clones:
        events["Copy-number changes"] = _changes(patient, changes)
    if drivers:
        events["Driver genes"] = _genes(patient, drivers)
    widths = [190.0] if len(events) == 1 else [160.0, 90.0]
    columns = dict(zip(events, zip(widths, events.values(), strict=False), strict=True))
    if len(patient.branches) == 1:
        return columns
    if not patient.is_reliable:
        parents = {clone: [[Phrase(str(patient.tree.parent[clone]))]] for clone in patient.branches}
        return {"Parent": (42.0, parents), **columns}
    has_rivals = any(branch.rivals for branch in patient.branches.values())
    width = 150.0 if has_rivals and not events else 100.0 if has_rivals else 76.0
    return {"Parent (support)": (width, _support(patient)), **columns}


def _clone_support(patient: Patient) -> dict[str, tuple[float, Column]]:
    column = {
        clone: [[Phrase(probability(support), DOUBT if support < SURE_CLONE else INK)]]
        for clone, support in patient.clone_support.items()
    }
    return {"Support": (38.0, column)} if column else {}


def _support(patient: Patient) -> Column:
    column = {}
    for clone, parent, chance, rivals in patient.branches.values():
        others = [Phrase(f"or {other} ({probability(odds)})", MUTED) for other, odds in rivals]
        own = Phrase(f"{parent} ({probability(chance)})", DOUBT if chance < SURE_BRANCH else INK)
        column[clone] = [[own, *others]]
    return column


def _node_positions(patient: Patient, room: float) -> dict[int, float]:
    """A branch has a least length, so that it shows, and grows with its mutations."""
    tree = patient.tree
    carried = {1: 0}
    for clone in tree.subtree()[1:]:
        carried[clone] = carried[tree.parent[clone]] + patient.n_mutations[clone]
    least = min(12.0, room / tree.deepest)
    scale = min(
        (room - least * tree.depth(clone)) / max(carried[clone], 1)
        for clone in patient.tumour_clones
    )
    return {clone: 8 + least * tree.depth(clone) + scale * carried[clone] for clone in carried}


def _changes(patient: Patient, events: list[Row]) -> Column:
    phrases: dict[int, list[Phrase]] = {clone: [] for clone in patient.tumour_clones}
    for row in events:
        event, genes = row["event"], listed(row["genes"], MOST_GENES)
        name = event.name + "?" * (event.probability < SURE_PROBABILITY)
        text = f"{name} ({genes})" if genes else name
        phrases[event.clone].append(Phrase(text, CHANGE_COLOURS[event.kind]))
    paragraphs = {clone: [_with_commas(own)] if own else [] for clone, own in phrases.items()}
    for clone, chance in patient.doubled_clones.items():
        paragraphs[clone].insert(0, [Phrase("Genome doubling" + "?" * (chance < SURE_PROBABILITY))])
    return paragraphs


def _genes(patient: Patient, drivers: list[Driver]) -> Column:
    paragraphs: Column = {}
    for clone in patient.tumour_clones:
        phrases = dict.fromkeys(_gene(driver) for driver in drivers if driver.clone == clone)
        paragraphs[clone] = [_with_commas(list(phrases))] if phrases else []
    return paragraphs


def _gene(driver: Driver) -> Phrase:
    name = driver.gene + "*" * driver.second_hit + "?" * driver.doubtful
    if not driver.changes:
        return Phrase(name)
    changes = (
        KIND_NAMES[kind] + f" in {clone}" * (clone != driver.clone)
        for kind, clone in driver.changes
    )
    colours = {CHANGE_COLOURS[kind] for kind, _ in driver.changes}
    return Phrase(f"{name} ({', '.join(changes)})", colours.pop() if len(colours) == 1 else INK)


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
