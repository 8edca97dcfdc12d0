# Snakemake applies this profile by itself, beside any that --profile names.
keep-going: true         # one bad patient does not stop the others
rerun-incomplete: true   # an interrupted `sifa run` continues from its checkpoint
