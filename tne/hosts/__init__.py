"""Nodes in other processes and on other hosts: the testbed file, SSH, deployment, and runs through a pipe."""
