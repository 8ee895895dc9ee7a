"""The checks of `uavwsn doctor`. Those of the installation run even where libraries are missing."""
