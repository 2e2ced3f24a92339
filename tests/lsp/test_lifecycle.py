"""Messages that come too early or too late, and a client that shows no Markdown."""

import json
import subprocess
import sys

import pytest

pytest.importorskip("pygls")

DOCUMENT = {"uri": "untitled:a"}
HOVER = {"textDocument": DOCUMENT, "position": {"line": 1, "character": 5}}
TEXT = "# A *quiet* fan [new]\npart a { rate = 2 * 50 FIT }"


def test_one_whole_session():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "reldsl", "lsp"], **pipes) as server:

        def send(method, params=None, **more):
            message = {"jsonrpc": "2.0", "method": method, "params": params, **more}
            body = json.dumps(message).encode()
            server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            server.stdin.flush()

        def ask(method, params=None):
            send(method, params, id=method)
            while True:
                headers = b"".join(iter(lambda: server.stdout.readline().strip(), b""))
                size = int(headers.split()[1].rstrip(b"Content-Type:"))
                if (answer := json.loads(server.stdout.read(size))).get("id") == method:
                    return answer

        try:
            assert ask("textDocument/hover", HOVER)["error"]["code"] == -32002
            plain = {"capabilities": {"textDocument": {"hover": {"contentFormat": ["plaintext"]}}}}
            assert "result" in ask("initialize", plain)
            assert ask("initialize", plain)["error"]["code"] == -32600
            opened = {**DOCUMENT, "languageId": "reldsl", "version": 0, "text": TEXT}
            send("textDocument/didOpen", {"textDocument": opened})
            contents = ask("textDocument/hover", HOVER)["result"]["contents"]
            assert contents["kind"] == "plaintext"
            assert "**" not in contents["value"] and "```" not in contents["value"]
            assert "part a { rate = 2 * 50 FIT }\n\nA *quiet* fan [new]" in contents["value"]
            assert ask("shutdown")["result"] is None
            assert ask("textDocument/hover", HOVER)["error"]["code"] == -32600
            send("exit")
            assert server.wait(60) == 0
        finally:
            server.kill()
