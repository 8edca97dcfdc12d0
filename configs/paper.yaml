# The method as published (Zeng, Warren and Zhao, arXiv:1803.06393).
# Keys that are not here are as in default.yaml.

qc:                      # Appendix G, to the letter
  low_depth: 15
  low_vaf: 0.1
  spare_private: false
  thin_above: 0
  thin_clusters: 60
  thin_share: 0.5
