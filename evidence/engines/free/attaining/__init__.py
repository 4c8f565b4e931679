"""What the engines share that look for a real dependence under which an event is likely."""
