# The default settings. Your own config needs only the keys that it changes.
# docs/configuration.md describes each key.

k: null                  # 5, 3-7 or 3,5; null: `pipeline` finds the range itself
seed: 1
threads: null            # null: every core that the process may use
sex: null                # female or male; null: X and Y are left out of the fit
drivers: null            # a file of gene symbols

input:
  format: null           # null: told from the content
  normal: null           # a sample's name, or none; null: from the header or the usual names
  samples: null          # the tumour samples, in order; null: all
  patient: null          # in a cohort's file
  filters: [PASS, Tier1, Tier2, Tier3, Tier4, Tier5]   # or: any
  somatic_only: true
  indels: true
  encoding: null         # of text that is not Unicode, such as cp1252
  sheet: null            # in a workbook with several tables
  calls: []              # copy-number calls, each as FILE or SAMPLE=FILE
  ignore_calls: false    # true: use no copy number or purity from the input
  uncalled: low          # a mutation that a sample's own calls lack has too few reads; or unknown
  reference: null        # a FASTA file, by which indels are left-aligned
  metadata: null         # a table of sample_id, and any of site, is_primary and time
  clusters: null         # a table of mutation_id and clone, which the fit keeps
  tree: null             # with clusters: a table of clone and parent
  alleles: []            # germline SNP counts and binned depth, each as FILE or SAMPLE=FILE
  check_samples: true    # false: only warn of another person's sample, a swap or the wrong sex
  bams: []               # reads to count, each as SAMPLE=FILE
  snps: null             # for counting reads: known SNPs; null: they are found in the normal
  targets: null          # for counting reads: a BED file of the capture
  min_base_quality: 20   # for counting reads
  min_mapping_quality: 20

segment:
  gamma: null            # the penalty for a new segment; null: chosen by BIC
  from_file: null        # your own chrom/start/end table

qc:
  enabled: true
  low_depth: 0           # set aside a locus with this many reads or fewer in any sample
  low_vaf: null          # null: keep a locus that stands out from noise; or set aside this mean VAF or less...
  spare_private: true    # ...unless it is clearly present in one sample
  thin_above: null       # thin the loci when more than this many pass; null: fit them all
  thin_clusters: 60
  thin_share: 0.5        # the share of each k-means cluster that is set aside
  seed: 1                # for thinning

model:
  method: null           # default or paper; null: default, unless the keys are those of an older paper.yaml
  # Both models
  copy_number: true      # false: fit no CNVs
  diploid_x: false       # with no sex given, fit X at two copies
  purity: {}             # known purities, such as {primary: 0.62}
  purity_file: null      # or a file of them: a caller's, or sample_id purity
  ploidy: null
  one_founder: false
  genome_doubled: null   # null: inferred, or with a ploidy given, whether that is above 2.7
  # The default model only
  founder_penalty: 3.0   # nats for each founding clone after the first
  error_rate: 0.001      # the usual chance that a read shows the other allele; each sample's is learned
  outlier_prior: [0.003, 100]  # Beta prior of the share of loci in no clone; null: there are none
  overdispersion: true   # learn how far mutant reads scatter beyond the binomial
  not_clones: true       # set tails, artefacts, germline, foreign DNA and blood clones apart
  segment_noise: 0.02    # the least sd of a segment's log depth
  # The paper's model only, as in its Table 4
  max_mutant_copies: 2   # M_S
  max_total_copies: 4    # M_C
  zeta: 0.01             # prior odds of each further mutant copy
  fraction_prior: 1.5    # gamma: fractions are Dirichlet with this parameter
  pi_prior: [10000, 1]   # Beta prior of the share of segments with no change
  depths: {}             # designed depths, such as {primary: 41, liver: 48}; otherwise the median

sampler:
  # Both models
  chains: 4
  burn_in: 20            # sweeps that are discarded
  draws: 100             # per chain, doubled until converged...
  max_draws: 800         # ...up to this; null: never more than `draws`
  max_rhat: 1.05
  min_ess: 100
  # The paper's model only, as in its Table 5
  temperatures: 8        # for each chain
  temperature_step: 0.35
  swap_interval: 30
  tune: 2000             # sweeps that adapt the step size, before the burn-in
  acceptance: [0.4, 0.65]
  slice_probability: 0.15   # that a tree move is a slice step
  fraction_moves: 1      # for each clone and sample in each sweep
  tree_moves: 1          # in each sweep
  # The paper's model only: the search for the chains' starting point
  searches: 6            # at most; they stop when two agree
  search_patience: 8     # perturbations without gain before a search ends, at K = 4
  search_loci: 2000      # the search sees at most this many

select:
  # Both models
  criterion: score       # or free-energy, or paper
  max_k: null            # the largest K that `pipeline` tries; null: 250, or 20 for the paper's model
  patience: 2            # `pipeline` goes this far past the best K, if that is at an end
  # The paper's model only
  margin: 5              # nats by which a larger K must be better

report:
  figure_formats: [svg]  # also pdf, png
  time_order: null       # samples, earliest first, for the fish plot
