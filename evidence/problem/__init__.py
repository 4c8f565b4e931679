"""A model, its inputs and what is known of their dependence."""
