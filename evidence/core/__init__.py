"""Values that every layer shares: intervals, events, bounds, random sets and errors."""
