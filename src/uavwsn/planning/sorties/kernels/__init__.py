"""The compiled model of a sortie that collects on the way."""
