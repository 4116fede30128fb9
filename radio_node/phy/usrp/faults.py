"""What goes wrong with a radio, in words that name the cure."""

from radio_node.phy.usrp.setup import FIRMWARE, Setup


class RadioFault(Exception):
    pass


NOT_FOUND = "No devices found"
_CURES = {
    NOT_FOUND: "Check its power, its cable and its address or serial, and that no other program has it.",
    "no control response": "Put the host's network interface on the radio's subnet.",
    "Could not find path for image": "Fetch its firmware: run uhd_images_downloader.",
    "compatibility number": "Load the matching firmware: run uhd_images_downloader, then uhd_image_loader.",
}


def from_uhd(setup: Setup, error: Exception) -> RadioFault:
    said = " ".join(str(error).split())
    cure = next((cure for sign, cure in _CURES.items() if sign in said), "Check it with uhd_usrp_probe.")
    if NOT_FOUND in said and any(f"type={kind}" in setup.args for kind in FIRMWARE):
        cure = f"UHD says this too when it has no images for the radio: run uhd_images_downloader. {cure}"
    return RadioFault(f"the USRP {setup.name} failed ({said[:200]}). {cure}")
