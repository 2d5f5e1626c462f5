"""Headless Chromium, driven through its DevTools pipe as a reader's mouse would drive it."""

import json
import os
import select
import shutil
import subprocess
import time

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = (
    "--headless --remote-debugging-pipe --window-size=1200,1300 --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-quic --disable-dev-shm-usage --no-proxy-server "
    "--use-angle=swiftshader --enable-unsafe-swiftshader"  # WebGL without a graphics card
)
_PATIENCE = 120  # seconds, only so that a hung browser fails the test


class Browser:
    """One tab, offline. `errors` and `requests` are those of the page that was last opened."""

    def __init__(self, profile):
        flags = [*_FLAGS.split(), f"--user-data-dir={profile}", "--host-resolver-rules=MAP * ~NOTFOUND"]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        # The pipe is descriptors 3 and 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", PROGRAM, *flags]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._buffer, self._number, self._session, self._events = b"", 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.send(f"{domain}.enable")

    def close(self):
        self._session = {}
        self._write("Browser.close", {})
        try:
            self._process.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()

    def _write(self, method, parameters):
        self._number += 1
        message = {"id": self._number, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")

    def _read(self):
        while b"\0" not in self._buffer:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "Chromium does not answer"
            more = self._process.stdout.read(1 << 20)
            assert more, "Chromium has quit"
            self._buffer += more
        message, self._buffer = self._buffer.split(b"\0", 1)
        return json.loads(message)

    def send(self, method, **parameters):
        self._write(method, parameters)
        while (message := self._read()).get("id") != self._number:
            self._events.append(message)
        assert "error" not in message, message
        return message["result"]

    def open(self, path):
        self._events = []
        self.send("Page.navigate", url=path.as_uri())
        self.wait_for(f"location.href == {json.dumps(path.as_uri())} && document.readyState == 'complete'")

    def value(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def wait_for(self, expression, nudge=lambda: None):
        deadline = time.monotonic() + _PATIENCE
        while not (value := self.value(expression)):
            assert time.monotonic() < deadline and not self.errors, (expression, self.errors)
            nudge()
            time.sleep(0.1)
        return value

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def drag(self, *path):
        """With one point, a click."""
        self.mouse("Moved", *path[0])
        self.mouse("Pressed", *path[0], button="left", buttons=1, clickCount=1)
        for point in path[1:]:
            self.mouse("Moved", *point, button="left", buttons=1)
        self.mouse("Released", *path[-1], button="left", clickCount=1)

    def _heard(self, method):
        return [event["params"] for event in self._events if event.get("method") == method]

    @property
    def errors(self):
        return (
            self._heard("Runtime.exceptionThrown")
            + self._heard("Page.javascriptDialogOpening")
            + [each for each in self._heard("Runtime.consoleAPICalled") if each["type"] == "error"]
            + [each for each in self._heard("Log.entryAdded") if each["entry"]["level"] == "error"]
        )

    @property
    def requests(self):
        urls = [each["request"]["url"] for each in self._heard("Network.requestWillBeSent")]
        return [url for url in urls if not url.startswith(("data:", "blob:"))]
