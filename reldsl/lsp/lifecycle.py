"""What the protocol asks of a server before `initialize` and after `shutdown`."""

from __future__ import annotations

from typing import Any

from lsprotocol import types as lsp
from pygls.protocol import LanguageServerProtocol


class LifecycleProtocol(LanguageServerProtocol):
    """A request at the wrong time gets an error, and a notification is dropped, but for `exit`.

    Left to pygls, the first fails inside and the second gets no answer, so the client waits.
    """

    _is_initialized = False

    def handle_message(self, message: Any) -> None:
        method = getattr(message, "method", None)
        error = None if method in (None, lsp.EXIT) else self._objection(method)
        if error is None:
            self._is_initialized |= method == lsp.INITIALIZE
            super().handle_message(message)
        elif getattr(message, "id", None) is not None:
            self._send_response(message.id, None, error)

    def _objection(self, method: str | None) -> lsp.ResponseError | None:
        if self._shutdown:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "the server has shut down")
        if method == lsp.INITIALIZE and self._is_initialized:
            return lsp.ResponseError(lsp.ErrorCodes.InvalidRequest, "`initialize` came twice")
        if method != lsp.INITIALIZE and not self._is_initialized:
            return lsp.ResponseError(lsp.ErrorCodes.ServerNotInitialized, "send `initialize` first")
        return None
