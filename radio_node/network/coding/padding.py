"""ISO/IEC 7816-4 padding: 0x80, then zeros. There is always a 0x80, so that any data can be recovered."""


def pad(data: bytes, length: int) -> bytes:
    return (data + b"\x80").ljust(length, b"\0")


def unpad(padded: bytes) -> bytes | None:
    """Remove the padding, or give None if it is wrong."""
    marked = padded.rstrip(b"\0")
    return marked[:-1] if marked.endswith(b"\x80") else None
