"""Which model a config asks for, and which of its keys have an effect on that model."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

# A config without `model.method` asks for the paper's model if it has all of these.
PAPER_MODEL: dict[str, Any] = {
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
# Keys of earlier releases, which are still accepted. No model reads them.
RETIRED = (
    "select.margin_per_sample",
    "select.margin_per_locus",
    "select.min_mutations",
    "select.min_mutation_share",
)


def method_of(model: dict[str, Any]) -> Any:
    """From the keys of a config's `model` section, as they were given."""
    if model.get("method") is not None:
        return model["method"]
    is_papers = all(key in model and means(model[key], to) for key, to in PAPER_MODEL.items())
    return "paper" if is_papers else "default"


def means(given: Any, value: Any) -> bool:
    """Whether a setting, which may still be the text of a file, stands for `value`."""
    kind: Any = list[float] if isinstance(value, list) else type(value)
    try:
        return TypeAdapter(kind).validate_python(given) == value
    except ValidationError:
        return False


def without_retired(heading: str, section: Any) -> Any:
    if not isinstance(section, dict):
        return section
    return {key: value for key, value in section.items() if f"{heading}.{key}" not in RETIRED}
