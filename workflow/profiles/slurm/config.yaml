# snakemake -s workflow/Snakefile --profile workflow/profiles/slurm --config sheet=patients.tsv
executor: slurm
jobs: 100
latency-wait: 60
retries: 1               # the second attempt asks for twice the memory

# Where your cluster needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# Where it keeps no accounts, so that `sacct` fails and Snakemake would wait for ever:
# slurm-status-command: squeue
