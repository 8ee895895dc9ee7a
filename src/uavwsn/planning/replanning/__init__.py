"""New sorties for a fleet that is already under way."""
