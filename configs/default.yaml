# The default settings. Your own config needs only the keys that it changes.
# docs/configuration.md describes each key.

k: null                  # 5, 3-7 or 3,5; null: `pipeline` scans upward from 2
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
  min_base_quality: 20   # for `sifa count`
  min_mapping_quality: 20

segment:
  gamma: null            # the penalty for a new segment; null: chosen by BIC
  from_file: null        # your own chrom/start/end table

qc:
  enabled: true
  low_depth: 15          # set aside a locus with this many reads or fewer in any sample
  low_vaf: 0.1           # set aside a locus with this mean VAF or less...
  spare_private: true    # ...unless it is clearly present in one sample
  thin_above: 3000       # thin the loci when more than this many pass
  thin_clusters: 60
  thin_share: 0.5        # the share of each k-means cluster that is set aside

report:
  figure_formats: [svg]  # also pdf, png
  time_order: null       # samples, earliest first, for the fish plot
