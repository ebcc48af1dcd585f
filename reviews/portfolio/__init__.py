"""Reviews, their teams, companies and segments, and the versions of their inputs."""
