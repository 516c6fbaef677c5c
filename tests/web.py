"""A running dashboard, and a browser on it."""
import http.client
import json
import os
import re
import shutil

from lab import until


class Server:
    def __init__(self, imslab, *words):
        self.process = imslab.start("serve", "--listen", "127.0.0.1:0", *words)
        self.process.stdout.readline()
        self.port, self.token = re.search(r":(\d+)/(?:\?token=(\w+))?", self.process.stdout.readline()).groups()
        self.url = f"http://127.0.0.1:{self.port}"
        lines = iter(self.process.stdout.readline, "")
        self.teacher = {"Imslab-Key": next(line for line in lines if line.startswith("Teacher's key")).split()[-1]}

    def student(self, name):
        """The headers of a new student."""
        return {"Imslab-Key": self("POST", "students", {"name": name}, status=201)["key"]}

    def raw(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", int(self.port), timeout=200)
        connection.request(method, path, json.dumps(body) if isinstance(body, (dict, list)) else body, headers)
        response = connection.getresponse()
        return response, response.read()

    def __call__(self, method, path, body=None, status=200, **headers):
        response, data = self.raw(method, f"/api/{path}", body, **headers)
        assert response.status == status, data
        return json.loads(data)

    def submit(self, body, path="runs", **headers):
        return self("POST", path, body, status=202, **headers)

    def ended(self, job):
        def state():
            now = self("GET", f"jobs/{job['id']}")
            return now["status"] not in ("queued", "running") and now
        return until(state, "the end of the job", 200)


def open_browser(downloads):
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "mute-audio", "window-size=1440,900",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
