"""A running dashboard, and a browser on it."""
import http.client
import json
import os
import re
import shutil

from selenium import webdriver
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.remote.webelement import WebElement

from lab import ROOT, until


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


class Found:
    """An element that is looked up at each use, as a view may draw it anew at any moment."""

    def __init__(self, page, selector, text):
        self.page, self.selector, self.wanted = page, selector, text

    def use(self, act):
        def attempt():
            try:
                found = [e for e in self.page.all(self.selector) if self.wanted in e.get_attribute("textContent")]
                return found and [act(found[0])]
            except StaleElementReferenceException:
                return None
        return until(attempt, f"{self.selector} with '{self.wanted}'", 60)[0]

    def __getattr__(self, name):
        if callable(getattr(WebElement, name)):
            return lambda *args: self.use(lambda element: getattr(element, name)(*args))
        return self.use(lambda element: getattr(element, name))


class Page:
    def __init__(self, browser, server):
        self.browser, self.server = browser, server

    def go(self, address):
        self.browser.get("about:blank")
        self.browser.get(f"{self.server.url}/#/{address}")
        self.find("main[data-view]")

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def find(self, selector, text=""):
        found = Found(self, selector, text)
        found.use(lambda element: None)
        return found

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def click(self, selector, text=""):
        def act(element):
            self.browser.execute_script("arguments[0].scrollIntoView({block: 'start'}); scrollBy(0, -20)", element)
            element.click()
        Found(self, selector, text).use(act)

    def press(self, *keys):
        """To whatever has the focus."""
        webdriver.ActionChains(self.browser).send_keys(*keys).perform()

    def resize(self, width, height=800):
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                     {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})

    def errors(self):
        """What the console has had since the last call."""
        return [line["message"] for line in self.browser.get_log("browser") if line["level"] == "SEVERE"]

    def barriers(self):
        """What axe-core finds."""
        self.browser.execute_script((ROOT / "node_modules/axe-core/axe.min.js").read_text())
        return [(found["id"], found["nodes"][0]["html"])
                for found in self.browser.execute_script("return axe.run()")["violations"]]
