"""Commands on the link: a JSON object in, a JSON object out."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from zonelight.interfaces import Config


def answer(handlers: "dict[str, Callable[[Config], Config]]", payload: bytes) -> bytes:
    """Run the handler that the request names. Any request gets a reply, if only an error."""
    try:
        reply = _run(handlers, payload)
    except ValueError as error:
        reply = {"error": str(error)}
    return json.dumps(reply, separators=(",", ":")).encode()


def _run(handlers: "dict[str, Callable[[Config], Config]]", payload: bytes) -> "Config":
    try:
        request = json.loads(payload.decode())
    except (ValueError, TypeError, RuntimeError):  # RuntimeError: nested too deeply
        request = None
    if not isinstance(request, dict):
        raise ValueError("a command is a JSON object")
    name = request.pop("command", None)
    if not isinstance(name, str) or name not in handlers:
        raise ValueError("no such command; there are " + ", ".join(sorted(handlers)))
    return handlers[name](request)
