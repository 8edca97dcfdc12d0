"""How K was chosen and how the chains behaved."""

import numpy as np

from sifa_cli.report.drawing.fonts import SMALL
from sifa_cli.report.drawing.scales import evenly, round_ticks
from sifa_cli.report.drawing.sheet import WIDTH, Panel, Sheet
from sifa_cli.results.colours import FAINT, INK, MUTED, RULE, WASH, WHITE
from sifa_cli.results.patient import Floats, Patient, floats

MOST_RANKS = 30  # with more trees than this, the rank of a whole tree says nothing
MOST_DRAWS = 1200  # in one panel, over all chains
# Greys, because every hue already stands for a clone.
CHAIN_COLOURS = ("#B9BFC5", "#8A939B", "#59636C", "#1C2329")
_CURVES = {
    "free_energy_paper": ("Free energy, the paper's estimator", FAINT, (0.9, 1.5)),
    "free_energy": ("Free energy", MUTED, (3.3, 1.5)),
    "score": ("Score", INK, None),
}


def draw_selection(patient: Patient) -> Sheet | None:
    table = patient.results.selection
    if table is None or len(table) < 2:
        return None
    sheet = Sheet()
    ks, errors = floats(table["k"]), floats(table["free_energy_se"])
    excess = {
        column: floats(table[column]) - table[column].min()
        for column in _CURVES
        if column in table and table[column].notna().any()
    }
    highest = max(10, np.nanmax([*excess.values()]) + np.nan_to_num(errors).max())
    decades = 10 ** np.arange(1, int(np.log10(3 * highest)) + 1)
    highest = max(highest, decades[-1])
    scale = float(_squeezed(-2)), 1.05 * float(_squeezed(highest))
    panel = Panel(sheet, 48, 14, 290, 130, (ks.min() - 0.5, ks.max() + 0.5), scale)
    k = len(patient.clones)
    if k in ks:
        sheet.boxes((panel.x(k - 0.4), panel.x(k + 0.4)), (panel.top, panel.bottom), WASH)
        sheet.text(panel.x(k), 7, "Reported", "center", size=SMALL, colour=MUTED)
    sheet.strokes((panel.left, panel.right), (panel.y(0), panel.y(0)), RULE)
    # Where K was sampled, neither curve comes from the chains of one K.
    is_k_sampled = bool(patient.summary.get("k_low"))
    unsettled = ~table["converged"].to_numpy(dtype=bool) & (not is_k_sampled)
    key_x, key_y = panel.right + 22, panel.top + 6
    for place, (column, values) in enumerate(excess.items()):
        label, colour, dashes = _CURVES[column]
        if is_k_sampled and column == "free_energy":
            label = "Minus log probability of K"
        x = panel.x(ks) + 2.0 * (place - (len(excess) - 1) / 2)
        y = panel.y(_squeezed(values))
        if column == "free_energy" or (column == "score" and not is_k_sampled):
            ends = panel.y(_squeezed(values - errors)), panel.y(_squeezed(values + errors))
            sheet.strokes((x, x), ends, colour, 0.7)
        sheet.line(x, y, colour, 0.9, dashes=dashes)
        sheet.dots(x, y, colour, 3.8)
        sheet.dots(x[unsettled], y[unsettled], WHITE, 2.2)
        y = key_y + 12 * (len(excess) - 1 - place)
        sheet.line([key_x, key_x + 16], [y, y], colour, 0.9, dashes=dashes)
        sheet.dots(key_x + 8, y, colour, 3.8)
        sheet.text(key_x + 21, y, label)
    if unsettled.any():
        y = key_y + 12 * len(excess)
        sheet.dots(key_x + 8, y, INK, 3.8)
        sheet.dots(key_x + 8, y, WHITE, 2.2)
        sheet.text(key_x + 21, y, "Not converged")
    panel.x_axis(round_ticks(*panel.x_range, 16, whole=True), "K (subclones + normal cells)")
    ticks = {float(_squeezed(value)): f"{value:,}" for value in [0, 5, *decades]}
    panel.y_axis(ticks, "Nats above the lowest")
    sheet.height = panel.bottom + 26
    return sheet


def _squeezed(nats: Floats | float) -> Floats:
    """Linear over the few nats that decide, logarithmic over the thousands that do not."""
    return np.arcsinh(np.asarray(nats) / 3)


def draw_traces(patient: Patient) -> Sheet:
    sheet, draws = Sheet(), patient.results.draws
    one = len(patient.samples) == 1
    traces = {
        "Log-likelihood": draws["log_likelihood"],
        "Purity" if one else "Purity, mean of the samples": draws["purity"].mean(axis=2),
    }
    if np.ptp(draws["tree_rank"]) and draws["tree_rank"].max() <= MOST_RANKS:
        traces["Rank of the tree"] = draws["tree_rank"]
        sheet.notes.append("Ranks are those of results/trees.tsv.")
    n_chains, n_draws = draws["log_likelihood"].shape
    shown = evenly(np.arange(n_draws), max(50, MOST_DRAWS // n_chains))
    for place, (title, values) in enumerate(traces.items()):
        values = values[:, shown].astype(float)
        is_rank, is_last = title == "Rank of the tree", place == len(traces) - 1
        margin = 0.5 if is_rank else max(0.05 * np.ptp(values), 1e-6 * abs(values).max(), 1e-5)
        scale = values.min() - margin, values.max() + margin
        panel = Panel(sheet, 52, 14 + 62 * place, WIDTH - 66, 42, (0, n_draws), scale)
        for chain, trace in enumerate(values):
            colour = CHAIN_COLOURS[-1 - chain % len(CHAIN_COLOURS)]
            sheet.line(panel.x(shown + 1), panel.y(trace), colour, 0.45, alpha=0.85)
        sheet.text(panel.left, panel.top - 7, title, bold=True)
        panel.y_axis(round_ticks(*scale, 4, whole=is_rank))
        ticks = round_ticks(0, n_draws, 6, whole=True)
        panel.x_axis(ticks if is_last else dict.fromkeys(ticks, ""), "Kept draw" if is_last else "")
        sheet.height = panel.bottom + 26
    if len(shown) < n_draws:
        sheet.notes.append(f"{len(shown):,} of each chain's {n_draws:,} draws are shown.")
    return sheet
