"""The uavwsn command, one file for each subcommand."""
