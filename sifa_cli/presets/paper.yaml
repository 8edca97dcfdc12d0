# The model and sampler of the SIFA paper (Zeng, Warren and Zhao, arXiv:1803.06393).
# Keys that are not here are as in default.yaml, which has the values of Tables 4 and 5 that only
# this model uses.

qc:                      # Appendix G, to the letter
  low_depth: 15
  low_vaf: 0.1
  spare_private: false
  thin_above: 0
  thin_clusters: 60
  thin_share: 0.5

model:
  method: paper
  diploid_x: true

sampler:
  chains: 1              # these four are from Table 5
  burn_in: 4000
  draws: 4000
  max_draws: null
  max_rhat: 1.05
  min_ess: 100
  searches: 6
