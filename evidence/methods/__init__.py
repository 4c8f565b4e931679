"""The methods. They differ only in how they couple the levels of the inputs."""
