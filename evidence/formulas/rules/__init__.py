"""What the entries in the table of operations are made of, with one module for each kind of knowledge."""
