"""Formulas as graphs: the operations, the parser, tracing, derivatives and rewriting."""
