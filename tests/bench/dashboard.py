"""The dashboard under a hand on a slider, and under a class."""
import concurrent.futures
from statistics import median

from figures import show, timed
from web import Page, Server, open_browser

# From the slider's event until a frame has been drawn with the new ladder, which comes after the bars.
MOVE = """const [ms, done] = arguments, slider = document.querySelector('[aria-label="Delay to the far end"]');
const start = performance.now();
const look = () => document.querySelector('.ladders').textContent.includes(`${186 + 3 * ms}.0`)
    ? setTimeout(() => done(performance.now() - start)) : requestAnimationFrame(look);
slider.value = ms;
slider.dispatchEvent(new Event('input'));
look();"""


def slider(imslab):
    server = Server(imslab)
    with open_browser(imslab.home) as browser:
        Page(browser, server).go("lab")
        times = [browser.execute_async_script(MOVE, ms) for ms in range(101, 132)]
    show("From a slider to five bars and a ladder, median of 31", median(times), "ms", 150)
    server.process.terminate()
    server.process.wait()


def classroom(imslab):
    server = Server(imslab)
    server.submit({"params": {"dwell": "100s"}})
    students = [server.student(f"Student {number}") for number in range(30)]
    with concurrent.futures.ThreadPoolExecutor(30) as pool:
        seconds, jobs = timed(lambda: list(pool.map(
            lambda who: server.ended(server.submit({"params": {"engine": "virtual"}}, **who)), students)))
    assert all(job["status"] == "done" and job["done"] == 5 for job in jobs)
    show("Thirty students' five schemes, beside a long real job", seconds, "s", 10)
    server.process.terminate()
    server.process.wait()


def editor(imslab):
    server = Server(imslab, "--compile")
    example = imslab("example", "scheme.c").stdout

    def press_run(number):
        source = f"{example}/* {number} */"
        server("POST", "compile", {"source": source})
        assert server("POST", "preview?flow=mine", {"source": source, "schemes": ["mine", "fim"]})["runs"][0]["flow"]

    def save_and_run(number):
        (imslab.home / "mine.c").write_text(f"{example}/* {number} */")
        return timed(lambda: imslab("run", "--engine", "virtual", "--scheme", "fim,./mine.c"))[0]
    show("From a saved edit to its result, median of 9", median(map(save_and_run, range(9))), "s", 0.5)
    show("From Run to the answer, median of 9", median(timed(lambda: press_run(n))[0] for n in range(9)), "s", 1)
    with concurrent.futures.ThreadPoolExecutor(30) as pool:
        show("Thirty students' schemes at once", timed(lambda: list(pool.map(press_run, range(9, 39))))[0], "s", 15)
    server.process.terminate()
    server.process.wait()
