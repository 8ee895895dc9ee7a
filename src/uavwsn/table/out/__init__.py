"""The forms and the destinations of the table."""
