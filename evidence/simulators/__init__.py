"""Models that can only be run: black boxes, programs, journals and executors."""
