"""Finding damage that HDF5 itself does not report. Any that is found raises ValueError."""

import io
import struct
from collections import Counter
from typing import Any

import h5py

_HEAP_SIGNATURE = b"GCOL\x01"
_HEAP_HEADER = struct.Struct("<8xQ")
_HEAP_OBJECT = struct.Struct("<H6xQ")


class HeapChecking(io.FileIO):
    """h5py reads through this file, which checks each heap of strings before HDF5 gets it.

    HDF5 walks a heap by its objects' sizes, so a zeroed sector in one holds it in a loop that
    not even Ctrl-C ends. The layout is under "Global Heap" in the HDF5 file format specification.
    """

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        if self.read(len(_HEAP_SIGNATURE)) == _HEAP_SIGNATURE:
            self._walk_heap(start)
        self.seek(start)
        return super().readinto(buffer) or 0

    def _fields(self, layout: struct.Struct, at: int) -> tuple[int, ...]:
        self.seek(at)
        return layout.unpack(self.read(layout.size).ljust(layout.size, b"\0"))

    def _walk_heap(self, start: int) -> None:
        at, end = start + _HEAP_HEADER.size, start + self._fields(_HEAP_HEADER, start)[0]
        while at + _HEAP_OBJECT.size <= end:
            index, size = self._fields(_HEAP_OBJECT, at)
            # Object 0 is the free space, whose size counts its own header.
            step = _HEAP_OBJECT.size + size + -size % 8 if index else size
            if not step or at + step > end:
                raise ValueError(f"the text stored at byte {at} is broken")
            at += step


def _is_spoiled_text(kind: Any) -> bool:
    """Tell whether a changed bit has made a string a sequence of bytes, which crashes HDF5."""
    return bool(kind.get_class() == h5py.h5t.VLEN and kind.get_super().get_size() == 1)


def check_group(group: Any) -> None:
    """Read all the text that rangectl will, and hold the arrays to their dimension scales."""
    for name in group.attrs:
        kind = group.attrs.get_id(name).get_type()
        if kind.get_class() == h5py.h5t.STRING:
            group.attrs[name]
        elif _is_spoiled_text(kind):
            raise ValueError(f"the attribute {name} has a broken type")
    # A scale lists the axes attached to it, so an array that is lost or resized leaves a trace.
    attached, present = Counter[int](), Counter[int]()
    for name in group.id:
        if group.id.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            continue
        item = h5py.h5o.open(group.id, name)
        if isinstance(item, h5py.h5g.GroupID) and group.name == "/":
            check_group(h5py.Group(item))
        if not isinstance(item, h5py.h5d.DatasetID):
            continue
        if item.get_type().get_class() == h5py.h5t.STRING and item.dtype.kind == "O":
            h5py.Dataset(item)[()]
        elif _is_spoiled_text(item.get_type()):
            raise ValueError(f"an array of {group.name} has a broken type")
        if h5py.h5a.exists(item, b"REFERENCE_LIST"):
            attached[item.shape[0]] += h5py.h5a.open(item, b"REFERENCE_LIST").shape[0]
        elif h5py.h5a.exists(item, b"DIMENSION_LIST"):
            present.update(item.shape)
    if attached != present:
        raise ValueError(f"an array of {group.name} is missing, or has the wrong size")
