"""What the Snakefile needs in order to plan its jobs: the config, the paths and the sources."""
