"""What the fit found of reads that mislead, and whether the samples are one tumour."""

from itertools import compress
from typing import Any

import numpy as np

from sifa_cli.inference.any_k import Posterior
from sifa_cli.model import indels
from sifa_cli.model.arrays import Array
from sifa_cli.model.observations import Observations


def findings(observations: Observations, posterior: Posterior, component: Array) -> dict[str, Any]:
    """`component` is as `locus_estimates` gives it."""
    data, causes = posterior.everything, []
    for index, cause in enumerate(data.background.causes):
        loci = (component == index) & posterior.is_used
        if cause is not None and loci.any():
            has_them = np.median(data.reads.vaf[loci], axis=0)
            has_them = has_them > has_them.max() / 5
            samples = list(compress(observations.samples, has_them))
            causes.append({"samples": samples, "loci": int(loci.sum())} | cause)
    kind = indels.class_of(observations.annotations.indel_length[observations.used])
    classes = zip(indels.CLASSES, observations.indel_factors, strict=True)
    is_one = [(draw.parents == 0).sum() == 1 for draw in posterior.draws]
    return {
        "causes": causes,
        "indel_bias": {
            name: {"loci": int((kind == index).sum()), "factor": round(float(factor), 2)}
            for index, (name, factor) in enumerate(classes)
            if index in kind
        },
        # By the rule of succession, since so few draws cannot show that anything is certain.
        "one_founder_probability": round((sum(is_one) + 1) / (len(is_one) + 2), 3),
    }
