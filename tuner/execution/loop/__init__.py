"""The study loop: it decides when to plan, hands the runs to the pool, and records their ends."""
