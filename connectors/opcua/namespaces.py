"""A namespace's index may change at any restart of its server. Only its URI is an identity."""

import re
from collections.abc import Collection, Mapping

_BY_INDEX = re.compile(r"ns=(\d{1,4});(.+)", re.DOTALL)
_FIRST_MOVABLE = 2  # 0 is the standard's, and 1 is always the server's own


class Pins:
    """The URI that each node id's index stood for when that id was first found."""

    def __init__(self, uris: Mapping[str, str] | None = None, ids: Collection[str] = ()) -> None:
        self.uris = dict(uris or {})
        # An id added later means by its index what the others in the same settings mean by it.
        self._by_index = {_index(each): self.uris[each] for each in ids if each in self.uris}

    def by_uri(self, node_id: str) -> str:
        """The id in its lasting form, if that is known."""
        uri = self.uris.get(node_id) or self._by_index.get(_index(node_id))
        return f"nsu={uri};{node_id.partition(';')[2]}" if uri else node_id

    def pin(self, node_id: str, uri: str) -> None:
        if (index := _index(node_id)) >= _FIRST_MOVABLE:
            self.uris.setdefault(node_id, uri)
            self._by_index.setdefault(index, uri)


def _index(node_id: str) -> int:
    match = _BY_INDEX.fullmatch(node_id)
    return int(match[1]) if match else 0
