"""An independent check of a result against its inputs."""
