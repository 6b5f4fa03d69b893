"""The durable record of a study, and the folder that studies live in."""
