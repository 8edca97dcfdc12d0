"""From the chains of one K to the fit that is stored, with clones numbered from the top down."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import entr

from sifa_cli.imposed import NOT_GIVEN, Imposed
from sifa_cli.inference.any_k import Posterior
from sifa_cli.inference.given_k import Chains
from sifa_cli.inference.state import MOST_UNSEEN
from sifa_cli.inference.summaries import causes, checks
from sifa_cli.inference.summaries.averaged import ByLocus, averaged, k_probabilities
from sifa_cli.inference.summaries.genomes import GenomeSummary, summarise_genomes
from sifa_cli.inference.summaries.loci import locus_estimates
from sifa_cli.model import indels
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import CallingLimit
from sifa_cli.model.data import Parameters
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise
from sifa_cli.model.trees import edge_probabilities, renumbered, subtrees, top_down_order
from sifa_cli.posterior.fit import NOT_CLONES, Averaged, Detection, Draws, Evidence, Fit, Loci
from sifa_cli.text.words import counted

# The share of its limit of detection, or of a descendant's, from which a clone counts as present.
# The reads cannot refute less, and by the prior some one of many clones has such a trace.
TRACE = 0.1
NO_WORSE = 5.0  # nats
SURE = 0.9  # of a doubling, or of none


def as_fit(
    observations: Observations,
    posterior: Posterior,
    by_locus: ByLocus,
    chains: Chains,
    rng: np.random.Generator,
) -> Fit:
    data, last, k = posterior.everything, chains.last, len(chains.parents)
    every = [draw.parameters for chain in chains.draws for draw in chain]
    imposed = observations.imposed
    held = np.zeros_like(data.loci) if imposed is None else imposed.label[data.loci].clip(-1) + 1
    loci, component = locus_estimates(data, chains.given_tree, held, rng)
    loci = loci._replace(vaf=indels.biased(loci.vaf, observations.indel_factor[data.loci, None]))
    over_k = averaged(posterior, by_locus, loci)
    for clone, one in enumerate(last.copy_clones, k - len(last.copy_clones)):
        over_k.clone_support[clone] = one.probability
    genomes = summarise_genomes(observations, data, chains.given_tree)
    cellularity = np.mean([draw.cellularity for draw in chains.given_tree], axis=0)
    noise = Noise(
        np.mean([draw.noise.error_rate for draw in every], axis=0),
        *np.sort([draw.noise[1:] for draw in every], axis=0)[len(every) // 2].tolist(),
    )
    chances = loci.clone_chances[posterior.is_used]
    sizes = (1 - loci.not_clone[posterior.is_used].sum(axis=1)) @ chances
    total = loci.copy_number[posterior.is_used]
    limits = checks.detection_limits(last.data.reads.depth, total, noise, data.calling, sizes)
    least = TRACE * np.where(subtrees(chains.parents), limits[:, None], 1).min(axis=2)
    presence = np.mean([least < draw.cellularity.T for draw in every], axis=0)
    presence[:, 0] = limits[:, 0] = np.nan

    old, imported = top_down_order(chains.parents, sizes), np.argsort(data.loci)
    shape = len(chains.draws), len(chains.draws[0]), -1
    trees = renumbered(np.array([draw.parents for draw in every]), old)
    fractions = _fractions(every, observations, sizes.sum(), rng)[..., old].astype(np.float32)
    found = checks.fit_checks(observations, last, cellularity, posterior.first, loci)
    found["scatter"] = [found["scatter"][clone] for clone in old]
    found |= genomes.checks | {
        "without_snvs": np.flatnonzero(old >= k - len(last.copy_clones)).tolist(),
        "edge_gap": round(chains.edges.gap, 3),
        "agreement": round(posterior.agreement, 3),
    }
    found["copy_number_unknown"] = data.evidence.source == "none" and data.settings.copy_number
    found["lineage_from_depth"] = posterior.first.doubled_lineage and data.evidence.baf is None
    of_k = k_probabilities(posterior, k)
    findings = _findings(observations, posterior, loci, noise, genomes, chains.parents)
    findings |= causes.findings(observations, posterior, component)
    findings["resolution"] = checks.resolution(last, total, noise)
    # A limit that cuts off few loci is only where the faintest loci happen to end.
    is_cut = last.drawn.unseen.mean() > MOST_UNSEEN
    findings["ascertainment"] = (
        _limit(data.calling.overall) if data.calling.overall and is_cut else None
    )
    loss = posterior.score(k)
    if imposed is not None:
        findings["imposed"], note = _imposition(imposed, posterior, chains, old)
        findings["notes"] = [*findings.get("notes", []), note]
    return Fit(
        renumbered(chains.parents, old),
        edge_probabilities(trees),
        Draws(
            trees.reshape(shape),
            fractions.reshape(*shape, k),
            np.array([[draw.log_likelihood for draw in chain] for chain in chains.draws]),
        ),
        _fractions(chains.given_tree, observations, sizes.sum(), rng)[..., old],
        Loci(loci.clone_chances[imported][:, old], *(values[imported] for values in loci[1:])),
        genomes.segments,
        genomes.events._replace(clone=np.argsort(old)[genomes.events.clone]),
        Detection(presence[:, old], limits[:, old]),
        chains.diagnostics,
        Evidence(-np.log(of_k[k]), _log_error(posterior, k), float(entr(chances).sum()), loss),
        chains.converged,
        posterior.searches_agreed,
        findings,
        found,
        Averaged(
            over_k.clone_support[old],
            over_k.clone_probability[imported],
            over_k.cellularity[:, imported],
            over_k.ccf[:, imported],
            over_k.own_cellularity[imported],
        ),
        genomes.genomes
        and genomes.genomes._replace(
            copies=genomes.genomes.copies[:, old],
            probability=genomes.genomes.probability[:, old],
            ploidy=genomes.genomes.ploidy[old],
            doubling_probability=genomes.genomes.doubling_probability[old],
            doubling_time=genomes.genomes.doubling_time[old],
        ),
    )


def _imposition(
    imposed: Imposed, posterior: Posterior, chains: Chains, old: Array
) -> tuple[dict[str, Any], str]:
    """What the user fixed, and how much worse it fits than the model's own clones."""
    height = np.mean([draw.height for chain in chains.draws for draw in chain])
    worse, n_branches = (
        round(float(posterior.height - height), 1),
        int((imposed.parent != NOT_GIVEN).sum()),
    )
    clones = dict(zip(imposed.names, (1 + np.argsort(old)[1:]).tolist(), strict=True))
    what = counted(
        len(clones), "cluster"
    ) + f" and {counted(n_branches, 'branch', 'branches')}" * bool(n_branches)
    verdict = f"{worse:,.0f} nats worse than" if worse > NO_WORSE else "as well as"
    note = f"The fit keeps your {what}. That fits the reads {verdict} the model's own clones."
    return {"clones": clones, "branches": n_branches, "nats_worse": worse}, note


def _log_error(posterior: Posterior, k: int) -> float:
    """Of the log probability of K, from its spread over the chains."""
    shares = (posterior.all_ks == k).mean(axis=1) + 1 / posterior.ks.shape[1]
    return float(shares.std() / shares.mean() / np.sqrt(len(shares)))


def _fractions(
    draws: Sequence[Parameters], observations: Observations, n_loci: float, rng: np.random.Generator
) -> Array:
    """(draw, sample, clone). A purity that the user typed holds exactly.

    The chains hold the mean bias of the loci at 1. The reads say nothing of it, so here it is drawn
    from its prior.
    """
    parents = np.array([draw.parents for draw in draws])
    own = np.array([draw.fractions.T for draw in draws])
    sd = np.array([draw.noise.bias_sd for draw in draws]) / np.sqrt(max(n_loci, 1))
    own *= rng.lognormal(0, sd)[:, None, None]
    total, is_exact = own[..., 1:].sum(axis=2), observations.purity_is_exact
    draw, sample = np.nonzero(is_exact & (total == 0))
    own[draw, sample, (parents == 0).argmax(axis=1)[draw]] = 1
    purity = np.where(is_exact, observations.purity, np.minimum(total, 1))
    own *= (purity / np.maximum(own[..., 1:].sum(axis=2), 1e-300))[..., None]
    own[..., 0] = 1 - purity
    return own


def _findings(
    observations: Observations,
    posterior: Posterior,
    loci: Loci,
    noise: Noise,
    genomes: GenomeSummary,
    parents: Array,
) -> dict[str, Any]:
    data, best = posterior.everything, posterior.best_k
    kinds = loci.not_clone[(loci.not_clone.sum(axis=1) > 0.5) & posterior.is_used].argmax(axis=1)
    limits = zip(observations.samples, data.calling.by_sample, strict=True)
    findings = data.evidence.findings | posterior.first.findings | genomes.findings
    if genomes.genomes is not None:
        chance = float(genomes.genomes.doubling_probability[parents == 0].max())
        if data.settings.stated_doubling is None:
            chance = findings.setdefault("doubling_probability", round(chance, 4))
        findings["genome_doubled"] = chance > 0.5 if max(chance, 1 - chance) >= SURE else None
        if findings["genome_doubled"] and np.isfinite(loci.before_doubling).any():
            findings["share_before_doubling"] = round(float(np.nanmean(loci.before_doubling)), 3)
    low, high = np.quantile(posterior.all_ks, [0.025, 0.975], method="nearest").tolist()
    return findings | {
        "k_low": min(low, best),
        "k_high": max(high, best),
        "search_heights": np.sort(posterior.search_heights)[::-1].round(1).tolist(),
        "copy_number_from": data.evidence.source,
        "copy_number_fitted": data.evidence.source != "none",
        "error_rate": observations.by_sample(noise.error_rate, 2),
        "overdispersion": {
            "locus_sd": noise.locus_sd,
            "correlation": noise.correlation,
            "shared_sd": noise.bias_sd,
            "stray_share": round(
                float(np.mean([one.miscalled_weights[1:].sum() for one in posterior.draws])), 3
            ),
        },
        "calling_limit": {name: _limit(at) for name, at in limits if at} or None,
        "not_clones": dict(
            zip(NOT_CLONES, np.bincount(kinds, minlength=len(NOT_CLONES)).tolist(), strict=True)
        ),
    }


def _limit(limit: CallingLimit) -> dict[str, float]:
    return {"reads": limit.reads, "vaf": round(limit.vaf, 5)}
