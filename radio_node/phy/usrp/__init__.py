"""The PHY on a USRP. It has not met hardware; docs/lab.md says what has been checked."""
