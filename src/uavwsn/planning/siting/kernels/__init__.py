"""The compiled steps of the search for places and routes."""
