"""Results that are consistent with a made-up truth, of any size, without running the sampler."""

from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.results.answer import Results

CHROMOSOMES = [*map(str, range(1, 23)), "X"]
DEPTH = 60.0
CHAINS, DRAWS = 4, 200
ODD_SAMPLES = ("<b>a&b</b>", "</script><!--", "$x^2$ \\alpha", "腫瘍 Ünï", "01", "NA")
ODD_GENES = ("<img src=x onerror=alert(1)>", "</script>", "$TP53$", "ген", 'id="a" {{ 7*7 }}')


def trees():
    """A strategy for lists of parents, of 2 to 30 clones."""
    return st.integers(2, 30).flatmap(
        lambda k: st.tuples(st.just(0), *(st.integers(1, n) for n in range(1, k))).map(list)
    )


def made_up_results(
    k=5,
    samples=3,
    n_loci=120,
    *,
    parents=None,
    positions=True,
    genes=(),
    empty=(),
    truth=None,
    mean_depth=DEPTH,
    seed=0,
):
    """With no more than format 1 gives; `with_findings` adds what the default model finds.

    `samples` is a count or the names. The first loci lie in `genes`, and none in `empty` clones.
    `truth` has the fractions, as (sample, clone).
    """
    rng = np.random.default_rng(seed)
    if isinstance(samples, int):
        samples = [f"S{number}" for number in range(1, samples + 1)]
    samples = list(samples)
    parents = parents or [0, 1, *(int(rng.integers(2, clone)) for clone in range(3, k + 1))]
    k = len(parents)
    below = np.eye(k)  # below[a, b]: b is a or descends from it
    for clone in range(k - 1, 0, -1):
        below[parents[clone] - 1] += below[clone]
    if truth is None:
        truth = rng.dirichlet(np.full(k, 0.6), len(samples)) + 1 / 3000
    n_draws = min(DRAWS, 10 + 200_000 // truth.size)
    drawn = rng.gamma(10 * mean_depth * truth.T, size=(CHAINS, n_draws, k, len(samples)))
    drawn /= drawn.sum(axis=2, keepdims=True)
    rivals = [parents, *([*parents[:-1], other] for other in range(1, k) if other != parents[-1])]
    chances = 0.25 ** np.arange(len(rivals[:4]))
    chances /= chances.sum()
    draws = {
        "log_likelihood": rng.normal(-30.0 * n_loci, 8, (CHAINS, n_draws)),
        "tree_rank": 1 + rng.choice(len(chances), (CHAINS, n_draws), p=chances),
        "purity": 1 - drawn[:, :, 0],
        "fractions": drawn,
        "cellularity": below @ drawn,
    }
    cellularity = draws["cellularity"].mean(axis=(0, 1))
    purity = draws["purity"].mean(axis=(0, 1))
    origin = rng.choice([clone for clone in range(2, k + 1) if clone not in empty], n_loci)
    loci = _loci(rng, n_loci, positions, genes)
    segments, segment_of = _segments(rng, loci, samples, cellularity)
    copy_number = np.full((n_loci, len(samples)), 2.0)
    if positions:
        copy_number = segments["copy_number"].to_numpy().reshape(-1, len(samples))[segment_of]
    copies = 1 + (rng.random(n_loci) < 0.05)
    fitted = np.minimum(copies[:, None] * cellularity[origin - 1] / copy_number, 1)
    depth = rng.poisson(mean_depth * copy_number / 2)
    if len(samples) > 1:
        depth[-1, 0] = 0
    alt = rng.binomial(depth, fitted)
    used = np.arange(n_loci) % 10 != 9
    per_locus = {
        "clone": origin,
        "clone_probability": rng.uniform(0.5, 1, n_loci),
        "mutant_copies": copies,
        "used_in_fit": used,
        "segment": segment_of + 1 if positions else np.full(n_loci, np.nan),
        "outlier_probability": np.where(np.arange(n_loci) == 7, 0.9, 0.01),
        "flag": np.where(np.arange(n_loci) == 7, "outlier", None),
    }
    mutations = Counts(loci, tuple(samples), depth - alt, alt).long_table()
    mutations = mutations.assign(
        **{name: np.repeat(values, len(samples)) for name, values in per_locus.items()},
        cellularity=cellularity[origin - 1].ravel(),
        ccf=(cellularity[origin - 1] / np.where(purity > 0, purity, np.nan)).ravel(),
        fitted_vaf=fitted.ravel(),
        copy_number=copy_number.ravel(),
        cellularity_sd=0.02,
        ccf_sd=0.03,
    )
    inputs = [{"path": "counts.tsv", "sha256": "0" * 64}]
    summary = {
        "format_version": 1,
        "k": k,
        "parents": parents,
        "purity": dict(zip(samples, purity.tolist(), strict=True)),
        "converged": True,
        "warnings": [],
        "version": "0.1.0",
        "seed": 1,
        "config": Config().model_dump(mode="json"),
        "inputs": inputs,
        "command": "sifa pipeline counts.tsv -w out",
        "samples": samples,
        "selected_k": k,
        "tree_probability": chances[0],
        "baseline_depth": dict.fromkeys(samples, mean_depth),
        "vaf_error": float(np.abs(alt / np.maximum(depth, 1) - fitted)[depth > 0].mean()),
        "copy_number_fitted": positions,
        "import": {
            "format": "counts",
            "inputs": inputs,
            "n_loci": n_loci,
            "samples": samples,
            "normal": None,
            "missing_cells": int((depth == 0).sum()),
            "left_out": {"on mitochondria or unplaced contigs": 3},
            "notes": [],
            "sex": None,
        },
        "qc": {"low depth": int((~used).sum())},
        "notes": [],
    }
    called = segments[segments["clone"].notna()].drop_duplicates("segment")
    cnv_columns = ["chrom", "start", "end", "n_loci", "clone", "change", "probability"]
    edges = [(clone, parent, 1.0) for clone, parent in enumerate(parents[1:-1], start=2)]
    edges += [(k, tree[-1], chance) for tree, chance in zip(rivals[:4], chances, strict=True)]
    return Results(
        summary=summary,
        clones=_clones(parents, samples, draws, np.bincount(origin, minlength=k + 1)[1:]),
        mutations=mutations,
        cnvs=called[cnv_columns].assign(kind=called["state"]).reset_index(drop=True),
        trees=pd.DataFrame(
            {
                "rank": 1 + np.arange(len(chances)),
                "probability": chances,
                "parents": [",".join(map(str, tree)) for tree in rivals[:4]],
            }
        ),
        edges=pd.DataFrame(edges, columns=["clone", "parent", "probability"]),
        segments=segments,
        diagnostics=pd.DataFrame(
            [(f"purity {name}", 1.004, 640.0, 590.0, 0.4) for name in samples]
            + [("log likelihood", 1.008, 410.0, 505.0, np.nan)],
            columns=["quantity", "rhat", "ess_bulk", "ess_tail", "geweke_z"],
        ),
        selection=_selection(k),
        draws=draws,
    )


def with_findings(results, source="depth", **summary):
    """Detection, a doubling, an uncalled cell, two changes to a segment, and loci in no clone.

    Loci 10 to 12 are the neutral tail, 13 and 14 artefacts, and 15 is germline.
    """
    samples, k = results.summary["samples"], results.summary["k"]
    mutations = results.mutations.copy()
    locus = mutations.index // len(samples)
    kinds = {"neutral_tail": [10, 11, 12], "artefact": [13, 14], "germline": [15]}
    for kind, loci in kinds.items():
        mutations.loc[locus.isin(loci), "flag"] = kind
    in_tree = ~mutations["flag"].isin(list(kinds))
    timing = np.where(locus % 4 > 0, "before_doubling", "after_doubling")
    called = 1 if source == "calls" else np.nan
    mutations = mutations.assign(
        uncalled=mutations["alt_counts"].isna(),
        major_cn=np.ceil(mutations["copy_number"].round() / 2) * called,
        minor_cn=np.floor(mutations["copy_number"].round() / 2) * called,
        timing=np.where(in_tree & (mutations["clone"] == 2), timing, None),
    )
    clones = results.clones.copy()
    counts = mutations["clone"][in_tree].value_counts() // len(samples)
    clones["n_mutations"] = clones["clone"].map(counts).fillna(0).astype(int)
    limit = 0.5 / results.summary["baseline_depth"][samples[0]] * (1 + clones["clone"] % 3)
    is_tumour, found = clones["clone"] > 1, clones["cellularity"] > 0
    support = results.edges.set_index(["clone", "parent"])["probability"]
    clones = clones.assign(
        parent_probability=support.reindex(
            pd.MultiIndex.from_frame(clones[["clone", "parent"]])
        ).array,
        detected=found.astype("boolean").where(is_tumour),
        detection_probability=(0.03 + 0.97 * found).where(is_tumour),
        detection_limit=limit.where(is_tumour),
    )
    cnvs = pd.concat([results.cnvs.head(1).assign(clone=2, change=1, kind="gain"), results.cnvs])
    selection = results.selection.copy()
    selection["probability"] = selection["k"].map({k: 0.85, k + 1: 0.15}).fillna(0)
    findings = {
        "format_version": 2,
        "warning_codes": [],
        "reliable": True,
        "unreliable_because": [],
        "method": "default",
        "k_probability": 0.85,
        "copy_number_from": source,
        "ploidy": dict.fromkeys(samples, 3.4),
        "genome_doubled": True,
        "doubling_probability": 0.97,
        "share_before_doubling": 0.75,
        "other_solution": None,
        "overdispersion": {"locus_sd": 0.12, "correlation": 0.0021},
        "error_rate": dict.fromkeys(samples, 0.00034),
        "calling_limit": {samples[0]: {"reads": 4, "vaf": 0.031}},
        "ascertainment": {"reads": 4, "vaf": 0.031},
        "not_clones": {"outlier": 1} | {kind: len(loci) for kind, loci in kinds.items()},
        "resolution": {"smallest_clone": 0.14, "fewest_mutations": 2, "least_difference": 0.063},
        "weakest_branch": float(clones["parent_probability"].min()),
    }
    return replace(
        results,
        summary=results.summary | findings | summary,
        clones=clones,
        mutations=mutations,
        cnvs=cnvs.head(0 if source == "none" else len(cnvs)).reset_index(drop=True),
        selection=selection,
    )


def plasma_results():
    """A biopsy, then plasma at 4%, at 0.1% with clone 4 gone, and with no tumour at all."""
    truth = [[0.4, 0.3, 0.2, 0.1], [0.96, 0.01, 0.02, 0.01], [0.999, 4e-4, 6e-4, 0], [1, 0, 0, 0]]
    names = ["biopsy", "baseline", "month_3", "month_6"]
    results = made_up_results(
        samples=names, n_loci=60, parents=[0, 1, 2, 2], truth=np.array(truth), mean_depth=30_000
    )
    return with_findings(results, "none", genome_doubled=None, doubling_probability=None)


def _loci(rng, n_loci, positions, genes):
    lengths = np.linspace(2.4e8, 4.5e7, len(CHROMOSOMES))
    chrom = np.sort(rng.choice(len(lengths), n_loci, p=lengths / lengths.sum()))
    pos = rng.integers(1, lengths[chrom].astype(int))
    pos = pos[np.lexsort((pos, chrom))]
    return pd.DataFrame(
        {
            "mutation_id": [f"m{number}" for number in range(n_loci)],
            "chrom": np.array(CHROMOSOMES)[chrom] if positions else None,
            "pos": pd.array(pos if positions else [None] * n_loci, dtype="Int64"),
            "ref": "C",
            "alt": "T",
            "gene": [*genes, *(f"G{n}" if n % 3 else None for n in range(len(genes), n_loci))],
        }
    )


def _segments(rng, loci, samples, cellularity):
    """A segment for every 15 loci or so. The first is a loss in the last clone."""
    starts = (loci["chrom"] != loci["chrom"].shift()) | (loci.index % 25 == 24)
    segment_of = starts.cumsum().to_numpy() - 1
    changes = {"gain": 1, "loss": -1, "loh": 0}
    rows = []
    for segment, inside in loci[loci["pos"].notna()].groupby(segment_of[loci["pos"].notna()]):
        state = rng.choice(["neutral", "complex", *changes], p=[0.66, 0.04, 0.12, 0.14, 0.04])
        clone = int(rng.integers(2, len(cellularity) + 1))
        if segment == 0:
            state, clone = "loss", len(cellularity)
        copy_number = 2 + changes.get(state, 0) * cellularity[clone - 1] + 3 * (state == "complex")
        span = inside["chrom"].iloc[0], inside["pos"].min(), inside["pos"].max(), len(inside)
        call = str(state), clone if state in changes else None, changes.get(state), 0.97
        rows += [
            (segment + 1, *span, sample, *call, copies)
            for sample, copies in zip(samples, copy_number, strict=True)
        ]
    columns = "segment chrom start end n_loci sample_id state clone change probability copy_number"
    table = pd.DataFrame(rows, columns=columns.split())
    return table.astype({"clone": "Int64", "change": "Int64"}), segment_of


def _clones(parents, samples, draws, n_mutations):
    purity = np.where(draws["purity"] > 0, draws["purity"], np.nan)
    ccf = draws["cellularity"] / purity[:, :, None]
    ccf[:, :, 0] = np.nan
    table = pd.DataFrame(
        {
            "clone": np.repeat(1 + np.arange(len(parents)), len(samples)),
            "parent": np.repeat(parents, len(samples)),
            "sample_id": samples * len(parents),
            "n_mutations": np.repeat(n_mutations, len(samples)),
        }
    )
    shares = {"fraction": draws["fractions"], "cellularity": draws["cellularity"], "ccf": ccf}
    for name, values in shares.items():
        low, high = np.quantile(values, [0.025, 0.975], axis=(0, 1))
        table[name] = values.mean(axis=(0, 1)).ravel()
        table[f"{name}_low"], table[f"{name}_high"] = low.ravel(), high.ravel()
    table["ccf"] = table["cellularity"] / np.tile(purity.mean(axis=(0, 1)), len(parents))
    table.loc[table["clone"] == 1, "ccf"] = np.nan
    return table


def _selection(k):
    ks = np.arange(max(2, k - 8), k + 3)
    free_energy = 5000 + 90.0 * np.maximum(k - ks, 0) ** 2 + 1.5 * np.maximum(ks - k, 0)
    return pd.DataFrame(
        {
            "k": ks,
            "free_energy": free_energy,
            "free_energy_se": 0.8,
            "entropy": 6.0 * ks,
            "score": free_energy + 6.0 * ks,
            "converged": ks <= k + 1,
            "selected": ks == k,
            "fewest_mutations": np.where(ks <= k, 30, 1),
        }
    )
