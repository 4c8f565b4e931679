"""SciPy's distributions as inputs."""
