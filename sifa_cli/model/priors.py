"""Every prior of the default model, each with its unit and its reason.

Four more are settings: model.founder_penalty, error_rate, outlier_prior and segment_noise.
"""

from typing import Any, NamedTuple, TypeVar

Value = TypeVar("Value")


class Prior(NamedTuple):
    value: Any
    unit: str
    reason: str


TABLE: list[Prior] = []


def _prior(value: Value, unit: str, reason: str) -> Value:
    TABLE.append(Prior(value, unit, reason))
    return value


# Clones and their tree
CLONES_POWER = _prior(
    2.0, "power by which the prior of K falls", "A clone that the reads cannot show costs little."
)
SMALL_FOUNDER = _prior(
    (0.03, 3.0),
    "share of the loci below which a founder's prior falls, and by what power",
    "A tumour starts with many mutations, while a few faulty loci fit above any trunk.",
)
BRANCHING_SD = _prior(
    1.5, "sd of the log weight of a leaf", "Some tumours are chains, and others bushes."
)
FRACTION_MEANS = _prior(
    (0.0007, 0.004, 0.02, 0.1, 0.3),
    "means of exponentials, as shares of cells",
    "Clones range from a trace in plasma to most of a biopsy.",
)
FRACTION_WEIGHTS = _prior(
    (1.0, 0.1, 0.1, 0.3, 0.7, 0.7, 0.7),
    "Dirichlet counts: zero, each exponential, uniform",
    "Most clones are absent from most samples of a large study.",
)
TYPED_PURITY_SD = _prior(0.0005, "share of cells", "A purity that the user types is held.")
CALLED_PURITY_SD = _prior(0.03, "share of cells", "Callers agree to about this much.")
WRONG_PURITY = _prior(
    0.002, "density, against that at the stated purity", "A caller can pick a wrong solution."
)

# Reads
LOCUS_SD = _prior(
    (0.0, 0.015, 0.03, 0.045, 0.065, 0.09, 0.12, 0.16, 0.21, 0.27, 0.35, 0.45),
    "sd of the logit of a cell's VAF",
    "Amplification is uneven.",
)
CORRELATION = _prior(
    (0.0, 0.0001, 0.0003, 0.0006, 0.001, 0.002, 0.004, 0.007, 0.012, 0.02, 0.035, 0.06, 0.1),
    "correlation between a cell's reads",
    "Many reads come from few molecules.",
)
BIAS_SD = _prior(
    (0.0, 0.01, 0.02, 0.03, 0.045, 0.06, 0.08, 0.1, 0.125, 0.155, 0.2),
    "sd of the log of a locus's bias",
    "Mapping favours one allele, alike in all samples.",
)
NO_DISPERSION = _prior(
    0.7,
    "chance that each of those three is 0",
    "The n-th other value has a chance in proportion to 1 / (n + 1)**2.",
)
ERROR_SHAPE = _prior(
    1.0, "shape of a gamma distribution", "The error rates of one patient's samples are alike."
)
ERROR_MEAN_SD = _prior(
    (2.5, 0.8),
    "sd of the log of the patient's error rate, below model.error_rate and above",
    "Error-corrected reads are far cleaner.",
)
MISSED_CALL = _prior(0.01, "share of mutations", "A caller drops some at any VAF.")
RESCUED_CALL = _prior(0.01, "share of mutations", "Some below the calling limit are kept.")
INDEL_BIAS = _prior(
    (0.5, 0.3, 0.08),
    "chance of a bias; sd of its log in a patient; and between classes",
    "Aligners lose reads that have an indel.",
)
MISCALLED_FACTORS = _prior(
    (2 / 3, 0.5, 1.9),
    "factors on a locus's VAFs",
    "Its segment's copy number misses a short gain, or a short loss of the other allele.",
)
MISCALLED_WEIGHTS = _prior(
    (100.0, 0.2), "Dirichlet counts: none, each factor", "Most patients have next to no such loci."
)

# Loci that are in no clone
BACKGROUND_WEIGHTS = _prior(
    (3.0, 1e-5),
    "Dirichlet counts: clones, each other component",
    "A tail, artefacts or germline variants are mostly absent, but can be most loci.",
)
OUTLIER_ABSENT = _prior(0.3, "chance, in each sample", "False calls come and go between samples.")
TAIL_TOP = _prior(
    0.5, "share of the clonal VAF", "A mutation after the first division is in half the cells."
)
TAIL_RANGE = _prior(
    12.0, "ratio of a tail's highest VAF to its lowest", "Fainter passengers are seldom called."
)
TAIL_SHARED = _prior(0.6, "chance, in each sample", "Neighbouring biopsies share passengers.")
ARTEFACT_LEVELS = _prior(
    (0.001, 0.015, 0.023, 0.034, 0.05, 0.075, 0.11),
    "bounds of bands of VAF",
    "Each cause has its own level. The lowest band is of noisy sites in deep data.",
)
ARTEFACT_SD = _prior(
    (0.05, 0.35), "sd of the log VAF between samples", "Artefacts ignore the purity."
)
HOMOZYGOUS = _prior(0.15, "share of germline variants", "Most that pass the filters are rare.")
FREQUENCY_CLASSES = _prior(
    (0.00003, 0.001),
    "population frequencies that part unseen, rare and common variants",
    "Somatic hotspots are rare at most.",
)
SOMATIC_CLASSES = _prior(
    (0.9, 0.08, 0.01, 0.04),
    "shares of somatic mutations in those classes, and only known to be in dbSNP",
    "Both kinds of mutation favour CpG sites.",
)
INHERITED_CLASSES = _prior(
    (0.2, 0.3, 0.5, 0.8),
    "the same for inherited variants; another person's are fitted from there",
    "Filters remove the commonest.",
)
DAMAGE_TYPES = _prior(
    ("C>T", "C>A"), "substitutions", "Formalin deaminates C, and shearing oxidises G."
)
DAMAGE_LEVELS = _prior(
    (0.004, 0.007, 0.012, 0.02, 0.03, 0.045, 0.065, 0.09),
    "median VAFs of a sample's damage",
    "It depends on how few molecules were copied.",
)
DAMAGE_SD = _prior(0.45, "sd of its log VAF between loci", "A clone's VAFs are far more alike.")
DAMAGE_ORIENTED = _prior(
    (0.8, 0.95),
    "chance that it is on one strand; share of reads that show so",
    "Only one strand of a molecule is damaged.",
)
RICHEST_CLONE = _prior(
    0.85, "share of a clone's mutations of one type", "UV and temozolomide give mostly C>T."
)
BLOOD_WEIGHT = _prior(
    0.1, "Dirichlet count of blood clones", "Many older patients have a blood clone."
)
BLOOD_VAFS = _prior(
    (0.001, 0.3), "bounds of a log-uniform VAF in blood cells", "Most blood clones are small."
)
PLASMA = _prior(
    (0.5, 200, 0.95),
    "highest purity and least depth of a sample that may be plasma; chance that it is",
    "Most cell-free DNA is from blood cells. That chance holds for the normal too.",
)
BLOOD_SD = _prior(0.15, "sd of the log VAF between samples", "Blood clones grow slowly.")
BLOOD_IN_TISSUE = _prior(0.2, "highest share of the VAF in blood", "Leucocytes enter a tumour.")
SOMATIC_IN_NORMAL = _prior(
    0.02, "share of mutations with reads in the normal", "Tumour cells can reach the blood."
)
RECURRENT = _prior(
    0.2, "loci expected in both of two lineages by chance", "A hotspot can arise twice."
)

# Genomes
CHANGE_SIZES = _prior(
    (0.07, 0.44, 0.0, 0.35, 0.08),
    "chances of a change of -2 to +2 copies",
    "Most changes are of one copy. Larger ones fall off as a power.",
)
DOUBLED_CHANGE_SIZES = _prior(
    (0.3, 0.5, 0.0, 0.12, 0.04),
    "the same on a branch that doubled",
    "Doubled genomes shed copies, and one loss before the doubling counts as two.",
)
CHANGE_POWER = _prior(2.5, "that power", "Focal amplifications reach dozens of copies.")
CHANGE_RATE = _prior(
    (0.5, 8.0), "Beta counts of a branch's changed alleles", "Most branches change few."
)
LEAST_CHANGE_RATE = _prior(0.004, "share of a branch's alleles", "Any branch may have a change.")
MOST_CHANGE_RATE = _prior(
    0.55, "share of a branch's alleles", "A change of nearly all of them is a doubling."
)
DOUBLING = _prior(
    (0.3, 0.01), "chance on the trunk, and on any other branch", "A third of cancers double."
)
HALF_SD = _prior(
    0.01, "sd of a clone's ratio to its parent", "A doubling looks like a clone at exactly half."
)
HALF_CHANGED = _prior(
    (1.0, 20.0),
    "Beta counts of a genome that changed in half its cells",
    "Without a doubling, little of it has.",
)
MISREAD = _prior(
    (1.0, 10.0), "Beta counts of samples", "A caller can miss a doubling, or invent one."
)
PLOIDY_SD = _prior(
    0.07, "sd of the log ploidy between samples", "Samples with the same doublings are alike."
)
COPY_CCF_SD = _prior(
    0.07, "sd of a clone's CCF by copy number, around that by its SNVs", "Each has its own biases."
)
BETWEEN_GAINS = _prior(
    0.15, "weight, against 1 before the first", "Mutations arise between two gains of one copy."
)
SEGMENT_CORRELATION = _prior(
    (0.3, 0.1),
    "between a segment's loci, as evidence against depth, and against calls",
    "Neighbours share faults, and often a clone.",
)
CALL_SD = _prior(
    (0.03, 0.045, 0.07, 0.1, 0.15, 0.22),
    "copies in tumour cells",
    "Calls in whole copies are rounded. Others have the second value.",
)
MEASURED_DEGREES = _prior(
    7, "degrees of freedom of Student's t", "A missed breakpoint gives a segment a large error."
)
DEPARTURE_RATE = _prior(
    (1.0, 10.0),
    "Beta counts of a sample's segments",
    "A sample departs from the clones' genomes: by cells with no SNVs of their own, or a miscall.",
)
DEPARTURE_SD = _prior(0.6, "copies in tumour cells", "Most departures are of one copy or less.")
OTHER_ALLELE = _prior(
    0.05, "share of departures", "A segment's departures are mostly one event, in the same allele."
)
MOST_FOLLOWING = _prior(
    0.8, "share of an allele's mutations", "Some arose after a departure, and do not follow it."
)
DEPARTURE_REAL = _prior(
    (9.0, 1.0),
    "Beta counts of departures that are real",
    "The others are errors of the measurement.",
)
