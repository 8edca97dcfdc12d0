"""The graph of sites, and the tree coloured by the site where each clone arose."""

from collections import Counter

import numpy as np

from sifa_cli.report.drawing.fonts import SMALL, shortened, text_width
from sifa_cli.report.drawing.sheet import BADGE, WIDTH, Sheet
from sifa_cli.report.spread import has_routes, site_rows
from sifa_cli.report.tables import Row, records
from sifa_cli.results.colours import CLONE_COLOURS, DOUBT, FAINT, INK, MUTED, RULE, WHITE
from sifa_cli.results.patient import SURE_BRANCH, Patient
from sifa_cli.text.words import probability

ROW = 16.0
NAME_ROOM = 90.0
MOST_LANES = 24  # routes drawn beside the tree of sites
PRIMARY_COLOUR = "#4A545D"
TOO_PALE = "#F0E442"  # for a line
_DASHES = (2.2, 1.4)


def site_colours(patient: Patient) -> dict[str, str]:
    """The primary is dark grey. The colours of the others repeat after 28."""
    others = [row["site"] for row in records(patient.results.sites) if not row["is_primary"]]
    palette = [colour for colour in CLONE_COLOURS[1:] if colour != TOO_PALE]
    colours = {site: palette[place % len(palette)] for place, site in enumerate(others)}
    return colours | {patient.summary["spread"]["primary"]: PRIMARY_COLOUR}


def draw_routes(patient: Patient) -> Sheet | None:
    """Each site has a row, under the site that first seeds it. Other routes run on the right."""
    if not has_routes(patient):
        return None
    sheet, colours = Sheet(), site_colours(patient)
    routes: dict[tuple[str, str], list[Row]] = {}
    for migration in records(patient.results.migrations):
        routes.setdefault((migration["from_site"], migration["to_site"]), []).append(migration)
    sites = [row["site"] for row in site_rows(patient) if row["n_samples"] or row["is_primary"]]
    source_of, depth = _spanning_tree(sites, routes)
    others = [route for route in routes if source_of[route[1]] != route[0]]
    if len(others) > MOST_LANES:
        sheet.notes.append(f"{len(others) - MOST_LANES} more routes are in results/migrations.tsv.")
        others = sorted(others, key=lambda route: -routes[route][0]["probability"])[:MOST_LANES]
    lane = min(16.0, 130 / max(len(others), 1))
    room = WIDTH - NAME_ROOM - 34 - (95 + lane * len(others)) * bool(others)
    step = min(130.0, room / max(*depth.values(), 1))

    # A site is as tall as the routes that meet it on the right need.
    ends = Counter(site for route in others for site in route)
    top, x, y, right, bottom = 4.0, {}, {}, {}, {}
    for site, level in depth.items():
        height = max(ends[site] * 12.0, 16.0)
        x[site], y[site], top = 2 + step * level, top + height / 2, top + height + 12
        name = shortened(site, NAME_ROOM, bold=True)
        right[site] = x[site] + text_width(name, bold=True) + 16
        bottom[site] = y[site] + height / 2
        edges = bottom[site] - height, bottom[site]
        sheet.boxes((x[site], right[site]), edges, RULE)
        sheet.boxes((x[site], x[site] + 6), edges, colours[site])
        sheet.text(x[site] + 11, y[site], name, bold=True)
    for site, source in source_of.items():
        if source is not None:
            start = x[source] + 3
            sheet.line([start, start], [bottom[source], y[site]], MUTED, 1.0)
            _arrow(sheet, [start, x[site]], [y[site], y[site]], routes[source, site])
            _label(sheet, start + 4, y[site] - 7, routes[source, site], step - 12)
    first_lane, used = max(right.values()) + 95, Counter[str]()
    for place, route in enumerate(others):
        levels = [y[site] + 12 * (used[site] - (ends[site] - 1) / 2) for site in route]
        used.update(route)
        out = first_lane + lane * place
        across = [right[route[0]], out, out, right[route[1]]]
        _arrow(sheet, across, np.repeat(levels, 2).tolist(), routes[route])
        _label(sheet, right[route[1]] + 9, levels[1] - 5.5, routes[route], 82)
    sheet.height = top - 8
    return sheet


def _spanning_tree(
    sites: list[str], routes: dict[tuple[str, str], list[Row]]
) -> tuple[dict[str, str | None], dict[str, int]]:
    """Each site's first source, by the likeliest routes; and its depth, from the top row down."""
    source_of: dict[str, str | None] = {sites[0]: None}
    while len(source_of) < len(sites):
        reaching = [(a, b) for a, b in routes if a in source_of and b not in source_of]
        if reaching:
            source, site = max(reaching, key=lambda route: routes[route][0]["probability"])
            source_of[site] = source
        else:  # an independent tumour
            unreached = [site for site in sites if site not in source_of]
            targets = {target for _, target in routes}
            source_of[min(unreached, key=targets.__contains__)] = None
    depth, waiting = {}, [(site, 0) for site in reversed(source_of) if source_of[site] is None]
    while waiting:
        site, depth[site] = waiting.pop()
        waiting += [(other, depth[site] + 1) for other in sites[::-1] if source_of[other] == site]
    return source_of, depth


def _arrow(sheet: Sheet, x: list[float], y: list[float], rows: list[Row]) -> None:
    """Its last stretch is level."""
    back = x[-1] + np.copysign(5.5, x[-2] - x[-1])
    dashes = _DASHES if rows[0]["probability"] < SURE_BRANCH else None
    sheet.line([*x[:-1], back], y, MUTED, 1.0 if len(rows) == 1 else 2.0, dashes=dashes)
    sheet.shapes(np.array([[[x[-1], y[-1]], [back, y[-1] - 2.8], [back, y[-1] + 2.8]]]), MUTED)


def _label(sheet: Sheet, x: float, y: float, rows: list[Row], room: float) -> None:
    """The route's probability, and its clones if there is room."""
    chance, clones = rows[0]["probability"], sorted(row["clone"] for row in rows)
    named = f"clone{'s' * (len(clones) > 1)} {', '.join(map(str, clones))}"
    for text in (f": {named}", f": {len(clones)} clones" * (len(clones) > 1), ""):
        if text_width(label := probability(chance) + text, SMALL) <= room:
            sheet.text(x, y, label, size=SMALL, colour=DOUBT if chance < SURE_BRANCH else INK)
            return


def draw_site_tree(patient: Patient) -> Sheet | None:
    """A row for each clone, with a column for each site that shows where its lineage is."""
    if not has_routes(patient):
        return None
    sheet, tree, colours = Sheet(), patient.tree, site_colours(patient)
    cells = records(patient.results.clone_sites)
    origin = {cell["clone"]: cell for cell in cells if cell["is_origin"]}
    sites = [row["site"] for row in site_rows(patient) if row["n_samples"]]
    spacing = min(16.0, 200 / len(sites))
    column = {site: WIDTH - spacing * (len(sites) - at - 0.5) for at, site in enumerate(sites)}
    grid = WIDTH - spacing * len(sites)
    names_left, top = grid - NAME_ROOM - 40, 14.0
    if spacing >= 7:
        names = [shortened(site, NAME_ROOM, SMALL) for site in sites]
        top = max(top, 5 + max(text_width(name, SMALL) for name in names))
        for site, name in zip(sites, names, strict=True):
            sheet.text(column[site], top - 3, name, size=SMALL, upright=True)
    else:
        sheet.notes.append("The sites are too many to name; they are in the order of the table.")
    sheet.text(1, top - 8, "Clones", bold=True)
    sheet.text(names_left, top - 8, "Arose in", bold=True)
    sheet.strokes((0, WIDTH), (top, top), FAINT)

    order = tree.subtree()[1:]
    y = {clone: top + ROW * (place + 0.8) for place, clone in enumerate(order)}
    step = min(34.0, (names_left - 30) / max(tree.deepest - 1, 1))
    x = {clone: 8 + step * (tree.depth(clone) - 1) for clone in order}
    for clone in reversed(order):
        site, chance = origin[clone]["site"], origin[clone]["origin_probability"]
        sheet.strokes((x[clone], names_left - 5), (y[clone], y[clone]), RULE, 0.6)
        if (parent := tree.parent[clone]) > 1:
            above = colours[origin[parent]["site"]]
            sheet.strokes((x[parent], x[parent]), (y[parent], y[clone] + 0.8), above, 1.6)
            sheet.strokes((x[parent], x[clone]), (y[clone], y[clone]), colours[site], 1.6)
        text = f"{shortened(site, NAME_ROOM)} ({probability(chance)})"
        sheet.text(names_left, y[clone], text, colour=DOUBT if chance < SURE_BRANCH else INK)
    for clone in order:
        sheet.dots(x[clone], y[clone], colours[origin[clone]["site"]], BADGE + 3.5)
        sheet.dots(x[clone], y[clone], WHITE, BADGE - 1)
        sheet.text(x[clone], y[clone], str(clone), "center", size=5.6 if clone < 100 else 4.2)
    for site in sites:
        own = [cell for cell in cells if cell["site"] == site]
        rows = np.array([y[cell["clone"]] for cell in own])
        chances = np.array([cell["presence_probability"] for cell in own])
        at, size = np.full(len(own), column[site]), min(7.0, spacing - 0.4)
        is_sure, is_open = chances >= SURE_BRANCH, chances > 1 - SURE_BRANCH
        sheet.dots(at[~is_open], rows[~is_open], FAINT, min(1.2, size))
        sheet.dots(at[is_open], rows[is_open], colours[site], size)
        sheet.dots(at[is_open & ~is_sure], rows[is_open & ~is_sure], WHITE, 0.65 * size)
    sheet.height = y[order[-1]] + ROW * 0.7
    return sheet
