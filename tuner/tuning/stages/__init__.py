"""The stages of a study, one to a file, with what they share."""
