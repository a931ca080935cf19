# Snakemake takes this profile by itself, since it lies beside the Snakefile.
# For the full log:  snakemake --workflow-profile none
quiet: [rules, host]
# On a cluster, a job's error message is nowhere but in its log.
show-failed-logs: true
