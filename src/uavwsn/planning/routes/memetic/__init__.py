"""The default method: a population of solutions, each improved by ruin and recreate."""
