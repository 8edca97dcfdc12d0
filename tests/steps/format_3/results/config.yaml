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
  founder_penalty: 3.0
  error_rate: 0.001
  outlier_prior:
  - 0.003
  - 100.0
  overdispersion: true
  not_clones: true
  segment_noise: 0.02
sampler:
  chains: 2
  burn_in: 20
  draws: 40
  max_draws: null
  max_rhat: 1.05
  min_ess: 100.0
select:
  criterion: score
  max_k: null
  patience: 2
report:
  figure_formats:
  - svg
  time_order: null
input:
  somatic_only: false
