"""Problem files, tables, Dakota inputs and saved results."""
