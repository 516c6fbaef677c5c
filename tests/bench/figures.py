"""Printing a figure, and judging it."""
import time

missed = []


def show(what, value, unit="", at_most=None, at_least=None):
    target = ""
    if at_most is not None or at_least is not None:
        met = value <= at_most if at_least is None else value >= at_least
        bound = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
        target = f"{bound:18} {'met' if met else 'MISSED'}"
        missed.extend([] if met else [what])
    print(f"  {what:58} {value:10.5g} {unit:6} {target}".rstrip(), flush=True)


def timed(work):
    """Seconds, and the result."""
    start = time.monotonic()
    result = work()
    return time.monotonic() - start, result
