"""Finding nodes: by their ids, or by walking a server's folders."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from asyncua import ua

from connectors.errors import SourceError
from connectors.opcua.connection import Connection, Session
from connectors.opcua.namespaces import Pins

_SHOWN_CHARACTERS = 60  # a value may be a whole array or image
_BY_URI = re.compile(r"nsu=(.+?);([isgb]=.+)", re.DOTALL)


@dataclass(frozen=True)
class Variable:
    path: str
    node: str
    value: str
    history: bool
    description: str


async def resolve(
    client: Connection, ids: Mapping[str, str], pins: Pins | None = None
) -> tuple[dict[str, ua.NodeId], dict[str, str]]:
    """Split tags into those whose variable exists, and the rest with what is wrong."""
    namespaces, pins = await client.get_namespace_array(), pins or Pins()
    nodes, wrong = {}, {}
    for tag, text in ids.items():
        try:
            nodes[tag] = _node_id(pins.by_uri(text), namespaces)
        except SourceError as error:
            wrong[tag] = str(error)
    classes = await read(client, list(nodes.values()), ua.AttributeIds.NodeClass)
    for tag, found in zip(list(nodes), classes, strict=True):
        if not found.StatusCode.is_good():
            wrong[tag] = f"the node is unknown to the server ({found.StatusCode.name})"
        elif found.Value.Value != ua.NodeClass.Variable:
            wrong[tag] = "the node is a folder or an object, and holds no value"
        elif nodes[tag].NamespaceIndex < len(namespaces):
            pins.pin(ids[tag], namespaces[nodes[tag].NamespaceIndex])
    return {tag: node for tag, node in nodes.items() if tag not in wrong}, wrong


async def read(
    client: Connection, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds
) -> list[ua.DataValue]:
    values: list[ua.DataValue] = []
    while batch := nodes[len(values) : len(values) + client.most_nodes_per_read]:
        try:
            answers = await client.uaclient.read_attributes(batch, attribute)
        except ua.uaerrors.BadTooManyOperations:  # a limit that the server did not state
            if len(batch) == 1:
                raise
            client.most_nodes_per_read = len(batch) // 2
            continue
        if len(answers) != len(batch):
            raise ua.UaError(f"{len(answers)} answers for {len(batch)} nodes")
        values += answers
    return values


async def claims_history(client: Connection, nodes: Sequence[ua.NodeId]) -> list[bool]:
    levels = await read(client, nodes, ua.AttributeIds.AccessLevel)
    return [bool((level.Value.Value or 0) & ua.AccessLevel.HistoryRead.mask) for level in levels]


def browse(session: Session, words: Sequence[str], under: str = "") -> Iterator[Variable]:
    """Yield, folder by folder, each variable whose path, id or description holds all `words`.

    `under` is the path of a folder. Nothing beside the way to it is looked at.
    """
    root = ua.NodeId(ua.ObjectIds.ObjectsFolder)
    wanted = f"/{under.strip('/ ')}/".casefold().replace("//", "/")
    seen = {root, ua.NodeId(ua.ObjectIds.Server)}  # references may form loops
    waiting = [("", root)]
    while waiting:
        parent, node = waiting.pop()
        variables, children = [], []
        for child in session.call(partial(_children, node=node)):
            found = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            path = f"{parent}/{child.BrowseName.Name}"
            key = f"{path}/".casefold()
            inside = key.startswith(wanted)
            if found in seen or _is_detail(child) or not (inside or wanted.startswith(key)):
                continue
            seen.add(found)
            children.append((path, found))
            if inside and child.NodeClass == ua.NodeClass.Variable:
                variables.append((path, found))
        waiting += reversed(children)
        if variables:
            yield from session.call(partial(_matching, variables=variables, words=words))


def _is_detail(child: ua.ReferenceDescription) -> bool:
    """Whether it only describes its parent, as a unit or a historian's set-up does."""
    is_property = child.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty)
    return is_property or child.BrowseName.Name == "HA Configuration"


async def _children(client: Connection, node: ua.NodeId) -> list[ua.ReferenceDescription]:
    return await client.get_node(node).get_children_descriptions(
        nodeclassmask=ua.NodeClass.Object | ua.NodeClass.Variable
    )


async def _matching(
    client: Connection, variables: list[tuple[str, ua.NodeId]], words: Sequence[str]
) -> list[Variable]:
    notes = await read(client, [node for _, node in variables], ua.AttributeIds.Description)
    matches = []
    for (path, node), note in zip(variables, notes, strict=True):
        description = getattr(note.Value.Value, "Text", None) or ""
        text = f"{path} {node.to_string()} {description}".casefold()
        if all(word.casefold() in text for word in words):
            matches.append((path, node, description))
    # Only now the values: a gateway may have to ask a controller for each.
    nodes = [node for _, node, _ in matches]
    values = await read(client, nodes, ua.AttributeIds.Value)
    kept = await claims_history(client, nodes)
    return [
        Variable(path.removeprefix("/"), node.to_string(), _shown(value), history, description)
        for (path, node, description), value, history in zip(matches, values, kept, strict=True)
    ]


def _shown(value: ua.DataValue) -> str:
    content = value.Value.Value
    if value.StatusCode.is_bad() or content is None:
        return "" if value.StatusCode.is_good() else value.StatusCode.name
    text = f"{content:.7g}" if isinstance(content, float) else getattr(content, "Text", content)
    return str(text)[:_SHOWN_CHARACTERS]


def _node_id(text: str, namespaces: list[str]) -> ua.NodeId:
    """Parse by hand what asyncua gets wrong: a name that holds ";", and a namespace's URI."""
    namespace, rest = 0, text
    if match := _BY_URI.fullmatch(text):
        if match[1] not in namespaces:
            known = ", ".join(namespaces[1:])[:300]
            raise SourceError(f"the server has no namespace {match[1]}, only {known}")
        namespace, rest = namespaces.index(match[1]), match[2]
    elif match := re.fullmatch(r"ns=(\d{1,4});(.+)", text, re.DOTALL):
        namespace, rest = int(match[1]), match[2]
    if rest.startswith("s="):
        return ua.NodeId(rest[2:], namespace)
    try:
        node = ua.NodeId.from_string(f"ns={namespace};{rest}")
        ua.ua_binary.nodeid_to_binary(node)  # fails on a number out of range
    except Exception:  # asyncua lets several kinds through
        raise SourceError(f'"{text}" is not a node id like ns=2;s=Name or ns=2;i=1001') from None
    return node
