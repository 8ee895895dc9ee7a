"""The experiments of Alfattani et al. 2019, run again with uavwsn's defaults beside them."""
