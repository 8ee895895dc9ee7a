"""The SQLite files and queues in which all three computers keep readings."""
