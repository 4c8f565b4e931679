"""The engine that generates columns on a decision diagram."""
