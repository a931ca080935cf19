# snakemake --profile workflow/profiles/slurm      docs/cluster.md says how to adapt it to a site.
executor: slurm
jobs: 100

# Each rule asks for memory and time by the size of its job, and doubles both at each attempt.
retries: 2
keep-going: true
# For shared file systems on which a new file takes a while to appear.
latency-wait: 60

# Tables and figures take seconds, and run beside Snakemake itself.
local-cores: 2
# The steps after the counting are short, so they share one job.
groups:
  estimate: estimates
  compare: estimates
# default-resources:
#   slurm_account: my-project
#   slurm_partition: batch
