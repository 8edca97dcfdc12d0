"""Everything about a fit that does not depend on K."""

from dataclasses import dataclass, replace

from sifa_cli.config.fit import ModelSettings
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.data import Data, build_data
from sifa_cli.paper.model.depth import SegmentDepths, segment_depths
from sifa_cli.paper.model.priors import Model, build_model
from sifa_cli.paper.observations import Observations


@dataclass(frozen=True)
class Problem:
    observations: Observations
    settings: ModelSettings
    depths: SegmentDepths
    data: Data

    @classmethod
    def of(
        cls, observations: Observations, settings: ModelSettings, reference: Array | None = None
    ) -> "Problem":
        depths = segment_depths(observations, settings, reference)
        return cls(observations, settings, depths, build_data(observations, depths))

    @property
    def n_loci(self) -> int:
        return len(self.observations.segment)

    def model(self, k: int) -> Model:
        return build_model(k, self.observations, self.depths, self.settings)

    def with_loci(self, loci: Array) -> "Problem":
        """The mutant reads of these loci alone (in rising order), and still the depth of all."""
        whole = self.observations
        part = replace(
            whole,
            alt_reads=whole.alt_reads[loci],
            ref_reads=whole.ref_reads[loci],
            segment=whole.segment[loci],
        )
        return replace(self, observations=part, data=build_data(part, self.depths))
