"""XML and HTML trees by names, attributes, text and children, and email by headers and decoded content."""

from collections.abc import Iterable
from typing import Any

from pfail.worker.answers.parts import Parts, Shape, record


def _element(name: Any, attributes: Any, content: Iterable[Any]) -> Parts:
    """Text is the same however it is split into nodes."""
    children: list[Any] = []
    for child in content:
        if type(child) is str and children and type(children[-1]) is str:
            children[-1] += child
        elif child is not None and not (type(child) is str and not child):
            children.append(child)
    return Parts(Shape.TUPLE, f"<{name}>", [dict(attributes), *children] if attributes else children)


def _etree(element: Any) -> Parts:
    content = [element.text]
    # Iterating over one of lxml's objectified elements would give its siblings.
    for child in element.iterchildren() if hasattr(element, "iterchildren") else element:
        content += child, child.tail
    if not callable(element.tag):
        return _element(element.tag, element.attrib, content)
    return _element(f"!{element.tag.__name__}", {}, [getattr(element, "target", ""), " ", *content])


def _lxml_tree(tree: Any) -> Parts:
    root = tree.getroot()
    if root is None:  # What a transformation into plain text gives.
        return record(tree, text=str(tree) if hasattr(tree, "xslt_profile") else None)
    before = list(root.itersiblings(preceding=True))[::-1]
    return _element("#document", {}, [tree.docinfo.doctype, *before, root, *root.itersiblings()])


def _dom(node: Any) -> Parts:
    if node.nodeType == node.DOCUMENT_TYPE_NODE:
        return _element("!doctype", {}, [node.toxml()])
    attributes = dict(node.attributes.items()) if node.nodeType == node.ELEMENT_NODE else {}
    children = [child.data if child.nodeType == child.TEXT_NODE else child for child in node.childNodes]
    return _element(node.nodeName, attributes, children or [node.nodeValue])


def _soup(tag: Any) -> Parts:
    attributes = {
        str(name): " ".join(content) if isinstance(content, list) else content and str(content)
        for name, content in tag.attrs.items()
    }
    children = [str(child) if type(child).__name__ == "NavigableString" else child for child in tag.contents]
    return _element(f"{tag.prefix}:{tag.name}" if tag.prefix else tag.name, attributes, children)


def _text(text: Any) -> Parts:
    """A string that also knows where it came from."""
    return Parts(Shape.TUPLE, type(text).__name__, [str.__str__(text)])


def _message(message: Any) -> Parts:
    boundary = message.get_boundary()
    headers = [(name.lower(), str(content)) for name, content in message.items()]
    if boundary:  # It is drawn at random when the message is first written out.
        others = [pair for pair in message.get_params() if pair[0] != "boundary"]
        kind = "; ".join(f'{name}="{content}"' if content else name for name, content in others)
        headers = [(name, kind if name == "content-type" else content) for name, content in headers]
    headers.sort(key=lambda header: header[0])
    content = message.get_payload(decode=not message.is_multipart())
    return record(message, headers=Parts(Shape.PAIRS, "", headers), content=content)


READERS = {
    "xml.Element": lambda element: _dom(element) if hasattr(element, "nodeType") else _etree(element),
    "xml.ElementTree": lambda tree: _element("#document", {}, [tree.getroot()]),
    "xml.Node": _dom,
    "lxml._Element": _etree,
    "lxml._ElementTree": _lxml_tree,
    "lxml._ElementUnicodeResult": _text,
    "lxml.XPath": lambda query: record(query, path=query.path),
    "bs4.Tag": _soup,
    "bs4.NavigableString": _text,
    "bs4.ResultSet": lambda found: Parts(Shape.LIST, "ResultSet", list(found)),
    "email.Message": _message,
    "email.BaseHeader": _text,
}
