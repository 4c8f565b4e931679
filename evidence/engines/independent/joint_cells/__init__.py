"""The engine that adds up the masses of a table's cells."""
