"""A formula as a polynomial in its parts, and the algebra that makes inputs occur less often."""
