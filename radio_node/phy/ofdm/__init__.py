"""The GNU Radio PHY (paper, section VI-B). Only a Python that has GNU Radio can import its modules."""

import os

# Or it would log each false header. GNU Radio 3.10.1 has no call for this.
os.environ["GR_CONF_LOG_LOG_LEVEL"] = "error"
