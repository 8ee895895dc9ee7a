"""From heads and UAVs to timed sorties that keep apart."""
