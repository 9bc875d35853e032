"""The `tdcr` command: argument parsing and printing."""
