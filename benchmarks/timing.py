"""Where a doubling is placed on the tree, and when gains and doublings are said to have happened.

The patients are whole genomes at 40x to 80x and purity 0.3 to 0.9. Half have copy-number calls, and
half only the depth at their loci.
"""

import click
import numpy as np

from harness import show
from sifa_cli import api
from simulated import simulated_fit

CALLS = ("integer", "none", "fractional", "none")
LEAST_MUTATIONS = 100  # of the gain's own branch, in its segment
SEGMENT = ["chrom", "start", "end"]


def drawn_recipe(seed, genomes, loci, most_samples):
    rng = np.random.default_rng([seed, 1])
    return api.Recipe(
        k=int(rng.integers(3, 7)),
        samples=int(rng.integers(2, most_samples + 1)),
        loci=int(rng.integers(*loci)),
        depth=float(rng.integers(40, 81)),
        purity=(0.3, 0.9),
        genome=genomes[seed % 2],
        calls=CALLS[seed // 2 % len(CALLS)],
    )


def true_clones(patient, results):
    """For each reported clone, the true clone of most of its mutations."""
    found = results.mutations.drop_duplicates("mutation_id").set_index("mutation_id").clone
    true = patient.truth.mutations.set_index("mutation_id").clone
    return true.groupby(found).agg(lambda clones: clones.mode()[0])


def time_scores(true_time, found):
    """`found` has `time`, `time_low` and `time_high`."""
    return {
        "true_time": true_time,
        "time": found["time"],
        "error": abs(found["time"] - true_time),
        "width": found["time_high"] - found["time_low"],
        "covered": float(found["time_low"] <= true_time <= found["time_high"]),
    }


def doubling_scores(patient, results):
    """It is right if one doubling is reported, on a clone that stands for the one that doubled."""
    true = patient.events[patient.events.is_doubling].iloc[0]
    reported = results.summary["doubling_times"] or []
    clones = true_clones(patient, results)
    placed = [int(clones.get(entry["clone"], 0)) for entry in reported]
    cellularity = patient.truth.cellularity
    row = {
        "doubled": true.clone,
        "n_mutations": (patient.truth.mutations.clone == true.clone).sum(),
        "highest_ccf": (cellularity[true.clone - 1] / cellularity[1]).max(),
        "reported": " ".join(map(str, placed)) or "none",
        "right": placed == [true.clone],
    }
    return row | (time_scores(true.time, reported[0]) if row["right"] else {})


def placed_doubling(arguments, folder):
    recipe, seed = arguments
    row = {"genome": recipe.genome, "calls": recipe.calls}
    return row | doubling_scores(*simulated_fit(folder, recipe, seed))


def doubled_branch(bench):
    """20 genomes in which the trunk doubled, or any one other branch."""
    genomes = ("doubled", "doubled_subclone")
    recipes = {s: drawn_recipe(s, genomes, (2000, 5000), 5) for s in range(600, 620)}
    table = bench.each(placed_doubling, {f"seed{s}": (recipe, s) for s, recipe in recipes.items()})
    show(table)
    table["has_calls"] = table.calls != "none"
    show(table.groupby(["genome", "has_calls"], as_index=False).right.agg(["sum", "size"]))
    if table.right.any():
        click.echo(
            f"Times of those placed right: mean error {table.error.mean():.3f}, "
            f"and {table.covered.sum():.0f} of {table.right.sum()} in their intervals"
        )
    bench.at_least("share on the right branch", table.right.mean(), 0.9)


def true_gains(patient):
    """Each segment and branch with enough mutations, in which an allele ends with more copies.

    That is more than it inherited, or than twice that if the branch doubled. Several gains have
    their mean time, since one time is reported.
    """
    loci = patient.counts.loci.assign(clone=patient.truth.mutations.clone.to_numpy())
    copies = patient.segments.set_index([*SEGMENT, "clone"])
    for (*segment, clone), events in patient.events.groupby([*SEGMENT, "clone"]):
        chrom, start, end = segment
        parent, doublings = patient.truth.parents[clone - 1], events.time[events.is_doubling]
        inherited = 1 if parent == 1 else copies.loc[(*segment, parent)]
        has_gained = copies.loc[(*segment, clone)] > inherited * 2 ** len(doublings)
        gains = events[(events.change > 0) & events.haplotype.isin(np.flatnonzero(has_gained))]
        own = loci.pos[(loci.clone == clone) & (loci.chrom == chrom) & loci.pos.between(start, end)]
        if gains.empty or len(own) < LEAST_MUTATIONS:
            continue
        if gains.change.sum() > 1:
            history = "several gains"
        elif doublings.empty:
            history = "one gain"
        else:
            history = f"one {'before' if gains.time.max() < doublings.min() else 'after'} doubling"
        row = {"chrom": chrom, "start": start, "clone": clone, "n_mutations": len(own)}
        yield row | {"history": history, "true_time": gains.time.mean()}, own.to_numpy()


def gain_scores(patient, results):
    """A gain is scored by the timed change of its branch that spans most of its mutations."""
    timed = results.cnvs.dropna(subset="time")
    timed = timed.assign(clone=timed.clone.map(true_clones(patient, results)))
    rows = []
    for gain, positions in true_gains(patient):
        found = timed[(timed.clone == gain["clone"]) & (timed.chrom.astype(str) == gain["chrom"])]
        spans = (found[["start"]].to_numpy() <= positions) & (
            positions <= found[["end"]].to_numpy()
        )
        shares = spans.mean(axis=1)
        is_timed = shares.max(initial=0) > 0.5
        best = found.iloc[shares.argmax()] if is_timed else None
        rows.append(gain | (time_scores(gain["true_time"], best) if is_timed else {}))
    return rows


def timed_gains(arguments, folder):
    recipe, seed = arguments
    row = {"genome": recipe.genome, "has_calls": recipe.calls != "none"}
    return [row | gain for gain in gain_scores(*simulated_fit(folder, recipe, seed))]


def gain_summary(table, by):
    means = {name: (name, "mean") for name in ("error", "width", "covered")}
    return table.groupby(by, as_index=False).agg(
        gains=("time", "size"), timed=("time", "count"), **means
    )


def gain_times(bench):
    """The gains with 100 mutations or more in 8 genomes, half of them doubled."""
    genomes = ("undoubled", "doubled")
    recipes = {s: drawn_recipe(s, genomes, (10_000, 20_000), 3) for s in range(700, 708)}
    table = bench.each(timed_gains, {f"seed{s}": (recipe, s) for s, recipe in recipes.items()})
    table = table.reindex(columns=table.columns.union(["time", "error", "width", "covered"], False))
    for by in (["patient", "genome", "has_calls"], ["history", "has_calls"]):
        show(gain_summary(table, by))
    click.echo(f"Timed on their branch: {table.time.count()} of {len(table)}")
    bench.at_most("mean error of the time", table.error.mean(), 0.07)
    bench.at_least("coverage of the 95% interval", table.covered.mean(), 0.9)
