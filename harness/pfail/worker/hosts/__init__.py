"""Hosts: processes that have imported one build, and fork runners that give it inputs."""
