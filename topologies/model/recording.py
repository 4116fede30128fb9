"""A SigMF recording, which a primary user or jammer sends in place of noise."""

from dataclasses import dataclass, field
from io import BytesIO

import numpy as np
from numpy.typing import NDArray

META = ".sigmf-meta"
DATA = ".sigmf-data"


@dataclass(frozen=True)
class Recording:
    """The content of a recording's two files, once they have been checked, and a hash of both."""

    digest: str
    meta: bytes = field(compare=False, repr=False)
    data: bytes = field(compare=False, repr=False)
    datatype: str = field(compare=False)
    sample_rate: float = field(compare=False)

    def samples(self) -> NDArray[np.complex64]:
        from sigmf import SigMFFile

        file = SigMFFile(global_info={"core:datatype": self.datatype})
        file.set_data_file(data_buffer=BytesIO(self.data), skip_checksum=True)
        return np.asarray(file.read_samples(), np.complex64)
