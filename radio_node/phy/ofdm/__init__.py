"""The GNU Radio PHY (paper, section VI-B). Only a Python that has GNU Radio can import its modules."""

import os

# Read once, when GNU Radio makes its first buffer. With its default, a stock `ofdm_tx` cannot be built at this size.
os.environ["GR_CONF_DEFAULT_BUFFER_SIZE"] = "131072"
