"""The type of the open records that go to and from JSON: scores, table rows, descriptions."""

from typing import Any

Json = dict[str, Any]
