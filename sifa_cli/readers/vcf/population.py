"""Where a VCF keeps an allele's population frequency and its dbSNP membership."""

import math
import re
from typing import Any

from sifa_cli.readers.genomes.population import frequency_parser, has_rs_number
from sifa_cli.readers.vcf.fields import Change
from sifa_cli.readers.vcf.genes import entry_fields
from sifa_cli.readers.vcf.status import info_text

_DBSNP_FLAGS = ("DB", "dbSNP", "DBSNP")


class PopulationFields:
    """The fields of INFO, and of VEP's entries, that one file's header declares."""

    def __init__(self, header: str) -> None:
        declared = dict(re.findall(r"(?m)^##INFO=<ID=([^,]+),(.*)", header))
        self._info = {key: parser for key in declared if (parser := frequency_parser(key))}
        # Without that resource, Mutect2 writes one default value for every allele.
        commands = re.findall(r"(?m)^##GATKCommandLine=<ID=Mutect2,.*", header)
        if commands and not re.search(r"--germline[-_]resource +[^-\s]", " ".join(commands)):
            self._info = {key: one for key, one in self._info.items() if not key.startswith("POP")}
        layouts = {key: entry_fields(text) for key, text in declared.items()}
        self._vep = {
            key: (names, {name: one for name in names if (one := frequency_parser(name, names))})
            for key, names in layouts.items()
            if "Allele" in names
        }

    def of(self, record: Any, change: Change) -> tuple[float, bool]:
        """The highest frequency that the record gives, or NaN, and whether dbSNP has the allele."""
        frequencies = [
            parser(_for_allele(record, key, change))
            for key, parser in self._info.items()
            if key in record.info
        ]
        in_dbsnp = has_rs_number(record.id or "") or any(
            info_text(record, key) not in ("", "False", "0", "None") for key in _DBSNP_FLAGS
        )
        for key, (names, parsers) in self._vep.items():
            entry = _entry_for_allele(record, key, names, change)
            frequencies += [parser(entry.get(name, "")) for name, parser in parsers.items()]
            in_dbsnp |= has_rs_number(entry.get("Existing_variation", ""))
        return max((one for one in frequencies if not math.isnan(one)), default=math.nan), in_dbsnp


def _for_allele(record: Any, key: str, change: Change) -> str:
    value = record.info[key]
    values = value if isinstance(value, tuple) else (value,)
    if len(values) == len(record.alts) > 1:
        values = (values[change.alt_index - 1],)
    return "&".join(map(str, values))


def _entry_for_allele(record: Any, key: str, names: list[str], change: Change) -> dict[str, str]:
    """A record that was split after annotation still has the entries of its other alleles."""
    value = record.info.get(key) or ()
    texts = (value,) if isinstance(value, str) else value
    entries = [dict(zip(names, str(text).split("|"), strict=False)) for text in texts]
    if len({entry.get("Allele") for entry in entries}) > 1:
        trimmed = change.alt[1:] or "-"  # VEP drops the base before an indel
        allele = change.alt if len(change.ref) == len(change.alt) else trimmed
        entries = [entry for entry in entries if entry.get("Allele") == allele]
    return entries[0] if entries else {}
