"""Which model a config asks for, and which of its keys have an effect on that model."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sifa_cli.config.section import DEFAULTS

ONLY_FOR = {
    "default": (
        "model.founder_penalty", "model.error_rate", "model.outlier_prior", "model.overdispersion",
        "model.not_clones", "model.segment_noise",
    ),
    "paper": (
        "model.max_mutant_copies", "model.max_total_copies", "model.zeta", "model.fraction_prior",
        "model.pi_prior", "model.depths", "sampler.temperatures", "sampler.temperature_step",
        "sampler.swap_interval", "sampler.tune", "sampler.acceptance", "sampler.slice_probability",
        "sampler.fraction_moves", "sampler.tree_moves", "sampler.searches",
        "sampler.search_patience", "sampler.search_loci", "select.margin",
    ),
}  # fmt: skip
# Keys of sifa 0.1, with their defaults then. They are still accepted, but no model reads them.
RETIRED: dict[str, Any] = {
    "model.clone_weight_prior": 3.0,
    "model.absent_below": 0.01,
    "model.allow_for_qc": True,
    "model.depth_bias": True,
    "model.baseline": "inferred",
    "model.allele_specific": True,
    "model.complex_segments": True,
    "select.margin_per_sample": 2.0,
    "select.margin_per_locus": 0.01,
    "select.min_mutations": 5,
    "select.min_mutation_share": 0.005,
}
_EARLIER_DEFAULTS = RETIRED | {
    "model.fraction_prior": 1.0,
    "model.pi_prior": [100, 1],
    "model.segment_noise": 0.02,
    "model.outlier_prior": [1, 100],
    "sampler.temperatures": 1,
    "sampler.tune": 60,
    "sampler.slice_probability": 0.02,
    "sampler.fraction_moves": 2,
    "sampler.tree_moves": 4,
}
_READ_IN_FORMAT_2: dict[str, Any] = {"sampler.searches": 6}
# How the paper preset of sifa 0.1, which had no `model.method`, asked for the paper's model.
_PAPER_MODEL: dict[str, Any] = {
    "clone_weight_prior": None,
    "founder_penalty": 0.0,
    "absent_below": 0.0,
    "error_rate": 0.0,
    "outlier_prior": None,
    "allow_for_qc": False,
    "depth_bias": False,
    "baseline": "median",
    "allele_specific": False,
    "complex_segments": False,
}
_TRUE_OF_PAPER = {f"model.{name}": value for name, value in _PAPER_MODEL.items()} | {
    key: 0.0 for key in RETIRED if key.startswith("select.")
}


def method_of(model: dict[str, Any]) -> Any:
    """From the keys of a config's `model` section, as they were given."""
    if model.get("method") is not None:
        return model["method"]
    is_papers = all(key in model and _means(model[key], to) for key, to in _PAPER_MODEL.items())
    return "paper" if is_papers else "default"


def other_models_keys(method: str) -> list[str]:
    return [key for other, keys in ONLY_FOR.items() if other != method for key in keys]


def idle_keys(given: Mapping[str, Any], method: str) -> list[str]:
    """The dotted keys that the user chose to set, and that have no effect under `method`.

    A copy of the default preset, or a results/config.yaml of sifa 0.1, names every key. In such a
    file the user chose only the values that are not defaults. A results/config.yaml of format 2
    names every key that its model read, as the default one then did `sampler.searches`.
    """
    names_all = given.keys() >= {*ONLY_FOR["paper"], "model.segment_noise"}
    names_own = given.keys() >= set(ONLY_FOR["default"])

    def is_chosen(key: str) -> bool:
        section, _, name = key.partition(".")
        unremarkable = [(_TRUE_OF_PAPER, key)] if method == "paper" else []
        unremarkable += [(_EARLIER_DEFAULTS, key), (DEFAULTS[section], name)] * names_all
        unremarkable += [(_READ_IN_FORMAT_2, key)] * names_own
        return not any(at in known and _means(given[key], known[at]) for known, at in unremarkable)

    idle = {*RETIRED, *other_models_keys(method)}
    return [key for key in given if key in idle and is_chosen(key)]


def _means(given: Any, value: Any) -> bool:
    """Whether a setting, which may still be the text of a file, stands for `value`."""
    kind: Any = {list: list[float], int: float}.get(type(value), type(value))
    try:
        return TypeAdapter(kind).validate_python(given) == value
    except ValidationError:
        return False


def without_retired(heading: str, section: Any) -> Any:
    if not isinstance(section, dict):
        return section
    return {key: value for key, value in section.items() if f"{heading}.{key}" not in RETIRED}
