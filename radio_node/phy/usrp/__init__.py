"""The PHY on a USRP N210 with an SBX. It has not met hardware; docs/lab.md says what has been checked."""
