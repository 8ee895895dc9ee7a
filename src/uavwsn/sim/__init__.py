"""Built-in vehicles and radio field, and starting real firmware in simulation."""
