"""Learning from cheaper evidence: short runs, small instances and an earlier study."""
