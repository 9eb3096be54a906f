"""Show this folder in a browser, to this computer alone. SPDX-License-Identifier: MIT"""

import webbrowser
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SimpleHTTPRequestHandler.extensions_map[".js"] = "text/javascript"  # Windows may say otherwise
handler = partial(SimpleHTTPRequestHandler, directory=Path(__file__).parent)
with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, suppress(KeyboardInterrupt):
    print(address := f"http://127.0.0.1:{server.server_port}/", flush=True)
    webbrowser.open(address)
    server.serve_forever()
