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
  spare_private: true
  thin_above: 3000
  thin_clusters: 60
  thin_share: 0.5
  seed: 1
model:
  max_mutant_copies: 2
  max_total_copies: 4
  zeta: 0.01
  fraction_prior: 1.0
  pi_prior:
  - 100.0
  - 1.0
  clone_weight_prior: 3.0
  founder_penalty: 1.0
  absent_below: 0.01
  error_rate: 0.001
  outlier_prior:
  - 1.0
  - 100.0
  allow_for_qc: true
  depth_bias: true
  segment_noise: 0.02
  baseline: inferred
  allele_specific: true
  complex_segments: true
  copy_number: true
  diploid_x: false
  depths: {}
  purity: {}
  ploidy: 3.6
  one_founder: false
  genome_doubled: null
sampler:
  chains: 2
  temperatures: 1
  temperature_step: 0.35
  swap_interval: 30
  tune: 60
  burn_in: 40
  draws: 30
  max_draws: null
  acceptance:
  - 0.4
  - 0.65
  slice_probability: 0.02
  fraction_moves: 2
  tree_moves: 4
  max_rhat: 1.05
  min_ess: 100.0
  searches: 6
  search_patience: 8
  search_loci: 2000
select:
  criterion: score
  margin: 5.0
  margin_per_sample: 2.0
  margin_per_locus: 0.01
  min_mutations: 5
  min_mutation_share: 0.005
  max_k: 20
  patience: 2
report:
  figure_formats:
  - svg
  time_order: null
