"""XDMF's includes, and its DataItems: in the text, in HDF5 or in raw files, whole or cut."""

import ast
import bz2
import math
import re
import zlib
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import h5py
import numpy as np
from lxml import etree

from ..base import InputError, NDArray
from .arrays import dataset
from .files import beside, reading, xml_content
from .limits import require_held, require_shape_within

Element = Any
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def document(source: Path) -> Element:
    """The XML document with all that it includes."""
    parser = etree.XMLParser(resolve_entities="internal", huge_tree=True, remove_comments=True)
    try:
        root = etree.fromstring(xml_content(source), parser, base_url=source.resolve().as_uri())
        for include in root.iter("{http://www.w3.org/2003/XInclude}include"):
            include.tag = "{http://www.w3.org/2001/XInclude}include"
        for include in root.iterfind(".//{*}include[@href]"):
            with reading(beside(source, unquote(include.get("href"))), "included file"):
                pass
        root.getroottree().xinclude()
    except etree.XMLSyntaxError as error:
        raise InputError(f"it is not valid XML ({error}).") from error
    except etree.XIncludeError as error:
        raise InputError(f"one of its includes fails ({error}).") from error
    return root


def setting(element: Element, *names: str, default: str = "") -> str:
    """The first of these attributes that it has, in lower case."""
    return next((value for name in names if (value := element.get(name))), default).strip().lower()


def referred(element: Element) -> Element:
    """The element that this one stands for."""
    for _ in range(16):
        if not (path := element.get("Reference")):
            return element
        path = (element.text or "").strip() if path.upper() == "XML" else path
        if not (found := element.getroottree().xpath(path)):
            raise InputError(f"it refers to {path}, which it does not hold.")
        element = found[0]
    raise InputError("its references go round in a circle.")


def children(parent: Element, tag: str) -> list[Element]:
    return [referred(each) for each in parent.findall(tag)]


def numbers(parent: Element) -> NDArray[Any]:
    items = children(parent, "DataItem")
    if len(items) != 1:
        raise InputError(f"a {parent.tag} has {len(items)} DataItems, where one is understood.")
    return item(items[0])


def item(element: Element) -> NDArray[Any]:
    kind = setting(element, "ItemType", "Type", default="uniform")
    parts = children(element, "DataItem")
    if kind == "hyperslab" and len(parts) == 2:
        return _shaped(element, _uniform(parts[1], _slab(item(parts[0]))))
    if kind == "function":
        return _shaped(element, _function(element.get("Function", ""), [*map(item, parts)]))
    if parts:
        raise InputError(f"it has a DataItem of the type {kind}. Write plain ones, or hyperslabs.")
    return _uniform(element, ())


def _function(text: str, items: list[NDArray[Any]]) -> NDArray[Any]:
    """Arithmetic on the items $0, $1 and so on. In JOIN, commas interlace and semicolons append."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name) if name in named:
                return named[name].ravel()
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                return _ARITHMETIC[type(sign)](value(left), value(right))
        raise SyntaxError

    named = {f"_{number}": part for number, part in enumerate(items)}
    joined = re.fullmatch(r"(?is)\s*join\s*\((.*)\)\s*", text)
    try:
        groups = [
            [value(ast.parse(part.strip(), mode="eval").body) for part in group.split(",")]
            for group in (joined[1] if joined else text).replace("$", "_").split(";")
        ]
    except SyntaxError:
        raise InputError(f"its function {text!r} is more than JOIN and arithmetic.") from None
    return np.concatenate([np.column_stack(np.broadcast_arrays(*part)) for part in groups])


def _slab(numbers: NDArray[Any]) -> tuple[slice, ...]:
    starts, steps, counts = numbers.astype(int).reshape(3, -1)
    return tuple(map(slice, starts, starts + steps * (counts - 1) + 1, steps))


def _shape(element: Element) -> tuple[int, ...]:
    shape = tuple(int(length) for length in element.get("Dimensions", "").split())
    require_shape_within("a DataItem", shape)
    return shape


def _shaped(element: Element, values: Any) -> NDArray[Any]:
    shape = _shape(element) or values.shape
    require_held(math.prod(shape), values.size, "numbers in a DataItem")
    return np.asarray(values).reshape(shape)


def _uniform(element: Element, cut: tuple[slice, ...]) -> NDArray[Any]:
    form, text = setting(element, "Format", default="xml"), (element.text or "").strip()
    if form == "xml":
        return _shaped(element, np.array(text.split(), float))[cut]
    if form == "binary":
        with reading(_beside(element, text), "binary part") as path:
            offset = int(element.get("Seek", 0))
            if (compression := setting(element, "Compression", default="raw")) != "raw":
                return _unpacked(element, path, compression, offset)[cut]
            return np.array(np.memmap(path, _raw_type(element), "r", offset, _shape(element))[cut])
    text, _, space = text.partition("|")  # XDMF 3 may add a slab, as start:step:count:whole
    name, _, inside = text.rpartition(":")
    with reading(_beside(element, name), "HDF5 part") as path, h5py.File(path, "r") as file:
        data = dataset(file, inside.strip())
        if space:
            slab = _slab(np.array([row.split() for row in space.split(":")[:3]]))
            return _shaped(element, data[slab])[cut]
        # A solver that appends frames leaves the earlier items' sizes as they were.
        if cut and data.shape[1:] == _shape(element)[1:]:
            return np.asarray(data[cut])
        return _shaped(element, data)[cut]


def _unpacked(element: Element, path: Path, compression: str, offset: int) -> NDArray[Any]:
    if compression not in ("zlib", "bzip2"):
        raise InputError(f"it has the unknown compression {compression!r}.")
    kind = np.dtype(_raw_type(element))
    stream = (
        bz2.BZ2Decompressor() if compression == "bzip2" else zlib.decompressobj(32 + zlib.MAX_WBITS)
    )
    content = stream.decompress(
        path.read_bytes(), offset + kind.itemsize * math.prod(_shape(element))
    )
    return _shaped(element, np.frombuffer(content, kind, offset=offset))


def _raw_type(element: Element) -> str:
    kind = setting(element, "NumberType", "DataType", default="float")
    order = {"big": ">", "little": "<"}.get(setting(element, "Endian"), "=")
    return f"{order}{_TYPES[kind]}{element.get('Precision', 1 if 'char' in kind else 4)}"


def _beside(element: Element, name: str) -> Path:
    """An included file's names start from its own folder."""
    from urllib.request import url2pathname

    return beside(Path(url2pathname(urlparse(element.base).path)), name)
