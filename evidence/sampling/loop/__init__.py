"""The double loop: `unknowns` are searched (`outer`) for the best score (`goals`) of a fixed sample (`inner`)."""
