"""What is in a message, a line or a logger's file."""
