"""The built-in vehicle as ArduCopter."""
