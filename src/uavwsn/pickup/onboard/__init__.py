"""What runs on the companion computer: the gate, the collector and its outbox."""
