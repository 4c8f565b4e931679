"""The linear programs behind dependence-free bounds."""
