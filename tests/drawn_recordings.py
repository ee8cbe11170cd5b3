"""OME and Micro-Manager files, written as their specifications describe. A plane's one value says which it is."""

import json
import struct

import numpy as np
import tifffile

SIDE = 16
MICROMANAGER_TAG = 51123


def planes(values, side=SIDE):
    return [np.full((side, side), value, np.uint8) for value in values]


def element(tag, content="", **attributes):
    written = "".join(f' {name}="{value}"' for name, value in attributes.items() if value is not None)
    return f"<{tag}{written}>{content}</{tag}>"


def tiff_data(file=None, **attributes):
    """Give a TiffData element. A file's UUID is made of the name under which it was saved."""
    return element("TiffData", element("UUID", f"urn:uuid:{file}", FileName=file) if file else "", **attributes)


def ome_image(data, stamps=(), name=None, side=SIDE, **attributes):
    """Give an Image element, with the `stamps` of its time points in seconds."""
    sizes = {"DimensionOrder": "XYCZT", "SizeX": side, "SizeY": side, "SizeC": 1, "SizeZ": 1, "SizeT": 1}
    stamped = [element("Plane", TheT=t, TheZ=0, TheC=0, DeltaT=stamp) for t, stamp in enumerate(stamps)]
    pixels = element("Pixels", "".join([*data, *stamped]), Type="uint8", **sizes | attributes)
    return element("Image", pixels, Name=name)


def ome_xml(content, file=None):
    namespace = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    return element("OME", "".join(content), xmlns=namespace, UUID=file and f"urn:uuid:{file}")


def write_ome(path, pixels, content, uuid_of=""):
    """Write planes under OME-XML. The root has the UUID of this file, of the file `uuid_of`, or none for None."""
    description = ome_xml(content, path.name if uuid_of == "" else uuid_of).encode()
    with tifffile.TiffWriter(path, ome=False) as file:
        for number, plane in enumerate(pixels):
            file.write(plane, description=None if number else description, metadata=None)
    return path


def write_mmstack(path, entries, summary, has_index_map=True, description=""):
    """Write an image stack file. Each entry has a plane's value, and its metadata with its indices."""
    encoded = json.dumps(summary).encode()
    data = bytearray(40) + encoded
    index_map = b""
    first_ifd = len(data)
    for number, (value, metadata) in enumerate(entries, 1):
        texts = {270: description, MICROMANAGER_TAG: json.dumps(metadata)}
        texts = {tag: text.encode() + b"\0" for tag, text in texts.items() if text}
        ifd = len(data)
        start = ifd + 2 + 12 * (7 + len(texts)) + 4
        numbers = {256: SIDE, 257: SIDE, 258: 8, 262: 1, 273: start, 278: SIDE, 279: SIDE**2}
        tags = [(tag, 4, 1, content) for tag, content in numbers.items()]
        body = bytes([value]) * SIDE**2
        for tag, text in texts.items():
            tags.append((tag, 2, len(text), start + len(body)))
            body += text
        following = 0 if number == len(entries) else start + len(body)
        data += struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", *tag) for tag in sorted(tags))
        data += struct.pack("<I", following) + body
        indices = (metadata.get(f"{axis}Index", 0) for axis in ("Channel", "Slice", "Frame", "Position"))
        index_map += struct.pack("<5I", *indices, ifd)
    header = (first_ifd, 54773648, len(data) * has_index_map, 483765892, 0, 99384722, 0, 2355492, len(encoded))
    data[:40] = b"II*\0" + struct.pack("<9I", *header)
    if has_index_map:
        data += struct.pack("<II", 3453623, len(entries)) + index_map
    path.write_bytes(data)
    return path
