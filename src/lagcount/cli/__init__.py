"""The `lagcount` command. Each subcommand imports its work only once it runs."""
