"""Nodes on other hosts: the testbed file, SSH, deployment, and the run through the SSH channel."""
