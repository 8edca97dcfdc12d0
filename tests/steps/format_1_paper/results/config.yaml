k:
- 3
seed: 1
sex: male
drivers: null
segment:
  gamma: null
  from_file: null
qc:
  enabled: true
  low_depth: 15
  low_vaf: 0.1
  spare_private: false
  thin_above: 0
  thin_clusters: 60
  thin_share: 0.5
  seed: 1
model:
  max_mutant_copies: 2
  max_total_copies: 4
  zeta: 0.01
  fraction_prior: 1.5
  pi_prior:
  - 10000.0
  - 1.0
  clone_weight_prior: null
  founder_penalty: 0.0
  absent_below: 0.0
  error_rate: 0.0
  outlier_prior: null
  allow_for_qc: false
  depth_bias: false
  segment_noise: 0.02
  baseline: median
  allele_specific: false
  complex_segments: false
  copy_number: true
  diploid_x: true
  depths: {}
  purity: {}
  ploidy: null
  one_founder: false
  genome_doubled: null
sampler:
  chains: 1
  temperatures: 2
  temperature_step: 0.35
  swap_interval: 30
  tune: 50
  burn_in: 20
  draws: 30
  max_draws: null
  acceptance:
  - 0.4
  - 0.65
  slice_probability: 0.15
  fraction_moves: 1
  tree_moves: 1
  max_rhat: 1.05
  min_ess: 100.0
  searches: 6
  search_patience: 8
  search_loci: 2000
select:
  criterion: score
  margin: 5.0
  margin_per_sample: 0.0
  margin_per_locus: 0.0
  min_mutations: 0
  min_mutation_share: 0.0
  max_k: 20
  patience: 2
report:
  figure_formats:
  - svg
  time_order: null
