"""The `dronetour` command: one module per subcommand."""
