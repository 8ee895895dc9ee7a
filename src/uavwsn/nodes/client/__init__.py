"""The one client of a ground station: for users' programs, the command line and the console."""
