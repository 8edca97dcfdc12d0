"""The marks by which callers tell somatic calls from germline ones."""

from collections.abc import Sequence
from typing import Any

Record = Any  # from pysam

_SOMATIC = {
    "SS": {"2", "Somatic"},
    "STATUS": {"StrongSomatic", "LikelySomatic"},
    "GermlineStatus": {"Somatic"},
}
_NOT_SOMATIC = {  # listed, since other programs use the same keys for other things
    "SS": {"0", "1", "3", "4", "5", "Reference", "Germline", "LOH", "Unknown"},  # VarScan2
    "STATUS": {"Germline", "StrongLOH", "LikelyLOH", "AFDiff", "SampleSpecific", "Deletion"},
    "NT": {"het", "hom"},  # Strelka2's genotype of the normal
}
# In a merged file, the calls of Mutect2 and CaVEMan lack the flag that other callers set.
_ONLY_IN_SOMATIC_CALLS = ("TLOD", "MP")


def is_marked_germline(record: Record) -> bool:
    """VarScan2, VarDict and DRAGEN pass germline and LOH calls too."""
    statuses = _sample_statuses(record)
    if "2" not in statuses and statuses & _NOT_SOMATIC["SS"] - {"0"}:
        return True
    return info_text(record, "GermlineStatus").startswith("Germline") or any(
        info_text(record, key) in values for key, values in _NOT_SOMATIC.items()
    )


def is_marked_somatic(record: Record) -> bool:
    return (
        has_somatic_flag(record)
        or any(key in record.info for key in _ONLY_IN_SOMATIC_CALLS)
        or any(info_text(record, key) in values for key, values in _SOMATIC.items())
        or "2" in _sample_statuses(record)
    )


def has_somatic_flag(record: Record) -> bool:
    return info_text(record, "SOMATIC") not in ("", "False", "0")


def is_in_genotype(record: Record, allele: int, columns: Sequence[int]) -> bool:
    return "GT" in record.format and any(
        allele in record.samples[column].allele_indices for column in columns
    )


def info_text(record: Record, key: str) -> str:
    """The first value of an INFO field, or "" if the record lacks it."""
    value = record.info[key] if key in record.info else ""  # noqa: SIM401 (get raises if undeclared)
    return str(value[0] if isinstance(value, tuple) and value else value)


def _sample_statuses(record: Record) -> set[str]:
    """TCGA's form, by sample, where a normal has 0 at a somatic call."""
    if "SS" not in record.format:
        return set()
    return {str(sample["SS"]) for sample in record.samples.values()}
