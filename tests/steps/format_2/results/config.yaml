k:
- 2
- 3
seed: 1
sex: null
drivers: null
segment:
  gamma: null
  from_file: null
qc:
  enabled: true
  low_depth: 0
  low_vaf: null
  spare_private: true
  thin_above: null
  thin_clusters: 60
  thin_share: 0.5
  seed: 1
model:
  method: default
  copy_number: true
  diploid_x: false
  purity: {}
  purity_file: null
  ploidy: null
  one_founder: false
  genome_doubled: null
  founder_penalty: 1.0
  error_rate: 0.001
  outlier_prior:
  - 0.1
  - 10.0
  overdispersion: true
  not_clones: true
  segment_noise: 0.02
sampler:
  chains: 4
  burn_in: 20
  draws: 100
  max_draws: 800
  max_rhat: 1.05
  min_ess: 100.0
  searches: 6
select:
  criterion: score
  max_k: null
  patience: 2
report:
  figure_formats:
  - svg
  time_order: null
