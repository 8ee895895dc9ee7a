"""From sensor positions to sorties that can be flown."""
