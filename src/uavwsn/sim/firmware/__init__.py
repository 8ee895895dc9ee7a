"""Finding and starting real PX4 and ArduCopter builds."""
