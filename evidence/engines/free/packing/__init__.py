"""The engine that solves the packing LP on a table or a frontier."""
