"""FMP on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.companies.replies import MARKET, company

KEY = "an-invented-key-0123456789"
SLOW = (0, "")


class FakeFmp(ThreadingHTTPServer):
    """`override(endpoint, query)` may give a status, a body and any headers in place of the good reply."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.replies = MARKET | company()
        self.override = lambda endpoint, query: None
        self.calls = []
        self.url = f"http://127.0.0.1:{self.server_port}/stable"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def body(self, endpoint):
        return json.dumps(self.replies.get(endpoint, []), indent=3) + "\n\n"

    def asked(self):
        """What was asked since this was last called."""
        calls, self.calls = self.calls, []
        return [(query.get("symbol"), path.replace("/", "-")) for path, query in calls]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        path, query = address.path.removeprefix("/stable/"), dict(parse_qsl(address.query))
        self.server.calls.append((path, query))
        endpoint = path.replace("/", "-")
        answer = self.server.override(endpoint, query) or (200, self.server.body(endpoint))
        if self.headers["apikey"] != KEY:
            answer = 401, json.dumps({"Error Message": "Invalid API KEY. Please retry."})
        if answer == SLOW:
            time.sleep(0.3)
            return
        self.send_response(answer[0])
        self.send_header("Location", f"{self.server.url}/elsewhere")
        for header in answer[2:]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(answer[1].encode())

    def log_message(self, *arguments):
        pass
