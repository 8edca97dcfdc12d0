# The method as published (Zeng, Warren and Zhao, arXiv:1803.06393).
# Keys that are not here are as in default.yaml.

qc:                      # Appendix G, to the letter
  low_depth: 15
  low_vaf: 0.1
  spare_private: false
  thin_above: 0
  thin_clusters: 60
  thin_share: 0.5

model:                   # Table 4
  method: paper
  max_mutant_copies: 2
  max_total_copies: 4
  zeta: 0.01
  fraction_prior: 1.5
  pi_prior: [10000, 1]
  clone_weight_prior: null
  founder_penalty: 0
  absent_below: 0
  error_rate: 0
  outlier_prior: null
  allow_for_qc: false
  depth_bias: false
  baseline: median
  allele_specific: false
  complex_segments: false
  diploid_x: true

sampler:                 # Table 5
  chains: 1
  temperatures: 8
  temperature_step: 0.35
  swap_interval: 30
  tune: 2000
  burn_in: 4000
  draws: 4000
  max_draws: null
  acceptance: [0.4, 0.65]
  slice_probability: 0.15
  fraction_moves: 1
  tree_moves: 1
