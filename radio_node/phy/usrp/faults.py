"""What goes wrong with a radio, in words that name the cure."""

import socket
import struct

from radio_node.phy.usrp.setup import CONTROL_BYTES, CONTROL_PORT, CONTROL_VERSION, Setup

_NOT_FOUND = "No devices found"
# UHD raises these when a radio on Ethernet stops answering it.
_NO_ANSWER = ("timed out looking for acks", "link dead")
_CURES = {
    _NOT_FOUND: "Check its power, its cable and its address or serial, and that the host is on its subnet.",
    "Could not find path for image": "Fetch its firmware: run uhd_images_downloader.",
    "compatibility number": "Load the matching firmware: run uhd_images_downloader, then uhd_image_loader.",
}
_OTHER_CURE = "Look at it with uhd_usrp_probe, but only once `tne testbed status` shows its host as free."
_ANSWER_S = 0.5


class RadioFault(Exception):
    pass


def _answers(address: str) -> bool:
    """Ask an N210's firmware for its address, which disturbs no program that has it open."""
    question = struct.pack(">III", CONTROL_VERSION, ord("a"), 0).ljust(CONTROL_BYTES, b"\0")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as line:
        line.settimeout(_ANSWER_S)
        try:
            line.connect((address, CONTROL_PORT))
            line.send(question)
            return bool(line.recv(CONTROL_BYTES))
        except OSError:
            return False


def why_silent(setup: Setup) -> str:
    """Give the cause and the cure for a radio that was open and has stopped answering."""
    if "type=usrp2" in setup.args and _answers(setup.name):
        return (
            "It is still on the network, so another program has taken it, or it was restarted. "
            "An N210 goes to whoever opens it last: keep uhd_usrp_probe and the like away from it during a run."
        )
    return "It has fallen silent. Check its power and its cable, and that no firewall drops its packets."


def from_uhd(setup: Setup, error: Exception) -> RadioFault:
    said = " ".join(str(error).split())
    cure = next((cure for sign, cure in _CURES.items() if sign in said), _OTHER_CURE)
    if any(sign in said for sign in _NO_ANSWER):
        cure = why_silent(setup)
    elif _NOT_FOUND in said and setup.is_on_usb:
        cure = f"UHD says this too when it has no images for the radio: run uhd_images_downloader. {cure}"
    return RadioFault(f"the USRP {setup.name} failed ({said[:200]}). {cure}")
