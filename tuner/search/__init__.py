"""What to run next. A design is a function of the study and of the results of earlier batches."""
