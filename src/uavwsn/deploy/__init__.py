"""`uavwsn deploy`: a folder for each computer of a fleet, which its install.sh sets up."""
