"""A scheme in one file: on the command line, in the store, in the sandbox and over HTTP."""
import json
import pathlib
import re
import socket
import tarfile

import pytest

from lab import PLAIN, ROOT, assert_predicted
from student import EXAMPLE, edited, example_with, tutorial_scheme, write
from web import Server

VIRTUAL = ["--engine", "virtual"]
WAITING = edited(EXAMPLE, {
    "static void moved(struct ue *ue)\n{": """
static const struct param params[] = {{"mine.wait", PARAM_TIME, 0, 1000, 10, "A pause"}, {0}};
static void go(void *ue) { ue_register(ue, ue_resume_call); }
static const char *explain(const char *label, const char *from, const char *to)
{ return str_eq(label, "ACK") ? "Mine." : NULL; }
static void moved(struct ue *ue)
{
    timer_start(ue->node->clock, ue->state, sc_time(ue->node->sc, "mine.wait"), go, ue);
    return;""", ".predict =": ".params = params, .explain = explain,"
    ".ue.state_size = sizeof(struct timer), .predict ="})


def ms(run):
    return run["handovers"][0]["signalling_ms"]


def sandboxed(imslab, source, *words, status=0):
    """A scenario file is not the user's own command line."""
    write(imslab, source)
    (imslab.home / "s.yaml").write_text("schemes: [mine.c]\nengine: virtual\n")
    return imslab("run", "s.yaml", "--json", *words, status=status)


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_the_example_runs_beside_a_built_in_scheme(imslab, engine):
    runs = imslab.run({}, "--scheme", "fim," + write(imslab, imslab("example", "scheme.c").stdout), engine=engine)
    assert runs["mine"]["handovers"][0]["predicted_ms"] == 270 and runs["fim"]["status"] == "ok"
    assert_predicted(runs["mine"])


def test_the_schemes_of_earlier_releases_run_unchanged(imslab):
    with tarfile.open(ROOT / "tests/data/released-schemes.tar.xz") as archive:
        sources = {member.name: archive.extractfile(member).read().decode() for member in archive if member.isfile()}
    assert len(sources) == 12
    for name, source in sources.items():
        model = pathlib.Path(name).stem.replace("lean", "ims-reinvite").replace("_", "-")
        runs = imslab.run({}, "--scheme", f"{model},{write(imslab, source)}")
        theirs, = [run for run in runs.values() if "scheme_file" in run]
        assert ms(theirs) == ms(runs[model]) and theirs["handovers"][0]["outcome"] == "restored", name


def test_each_built_in_file_is_a_start(imslab):
    names = re.findall(r"^(\w+\.c) ", imslab("example").stdout, re.M)
    assert {"scheme.c", "fim.c", "mip_ims.c"} <= set(names)
    for name in names:
        assert imslab.run({}, "--scheme", write(imslab, imslab("example", name).stdout))["mine"]["status"] == "ok"


def test_the_tutorial_s_scheme_has_a_message_of_its_own(imslab):
    run = imslab.run({}, "--scheme", write(imslab, tutorial_scheme()), near=False)["mine"]
    assert_predicted(run)
    answer, *_ = [m for m in imslab.flow(run) if m["label"] == "200 OK (MOVE)"]
    assert "registration stands" not in answer["purpose"]


def test_the_reference_has_what_the_one_file_schemes_call():
    reference = (ROOT / "docs/schemes/reference.md").read_text()
    headers = "".join(path.read_text() for top in ("core", "roles", "topo") for path in (ROOT / top).rglob("*.h"))
    assert [name for name in re.findall(r"`(\w+)\(", reference) if not re.search(rf"\b{name}\b", headers)] == []
    for name in ("fim", "emsa", "sctm", "transfer", "relay"):
        source = (ROOT / f"roles/schemes/{name}/{name}.c").read_text()
        called = {word for word in re.findall(r"\b([a-z]+_\w+)\(", source) if re.search(rf"\b{word}\(", headers)}
        assert [word for word in called if f"`{word}(" not in reference and f" {word}(" not in
                "".join(re.findall(r"^static.*", source, re.M))] == []


def test_its_parameters_go_wherever_others_do(imslab):
    path = write(imslab, WAITING)
    assert "A pause" in imslab("params", "mine", "--scheme", path).stdout
    (imslab.home / "s.yaml").write_text("mine.wait: 5ms\nschemes: [fim, mine.c]\nengine: virtual\n")
    assert [ms(run) for run in imslab.json("run", "s.yaml")["runs"]] == [486, 545]
    said = imslab("sweep", *VIRTUAL, "--scheme", f"fim,{path}", "--vary", "mine.wait=1,2").stdout
    assert re.findall(r"(\w+) +virtual +(\d) +1 +([\d.]+)", said) == [
        ("FIM", "1", "486.0"), ("FIM", "2", "486.0"), ("Mine", "1", "541.0"), ("Mine", "2", "542.0")]
    assert imslab.json("model", "s.yaml")["schemes"][1]["predicted_ms"] == 540
    (imslab.home / "e.yaml").write_text("schemes: [mine.c]\nx: {parameter: mine.wait, values: [1, 3]}\n")
    chart = imslab.json("reproduce", "e.yaml", "--quick")["experiments"][0]["charts"][0]
    assert [point["y"] for point in chart["series"][0]["points"]] == [541, 543]
    assert "Allowed" in imslab("run", "--scheme", path, "--set", "mine.wait=2s", status=2).stderr


def test_a_run_keeps_its_source_and_a_sweep_one_version(imslab):
    sweep = ["sweep", *VIRTUAL, "--scheme", write(imslab, WAITING), "--vary", "mine.wait=7"]
    first, = imslab.json(*sweep)["runs"]
    assert imslab.json(*sweep)["runs"][0]["id"] == first["id"]
    write(imslab, WAITING.replace("ue_resume_call", "ue_call_again"))
    assert (ms(first), ms(imslab.json(*sweep)["runs"][0])) == (547, 1059)
    (imslab.home / "mine.c").unlink()
    imslab("merge", "imslab/results.db", "--db", "other/r.db")
    other = ["--db", "other/r.db"]
    assert imslab("show", 1, "--source", *other).stdout == WAITING
    assert ms(imslab.json("rerun", 1, *other)["runs"][0]) == 547
    assert "Mine." in [m["purpose"] for m in imslab.flow(first, *other)]
    assert len(set(re.findall(r"Mine \(\w+\)", imslab("export", "--format", "svg").stdout))) == 2


@pytest.mark.parametrize("edits, words", [
    ({"ue_resume_call);": "ue_resume_call)"}, "./mine.c:12:"), ({"ue_register(": "ue_registr("}, "ue_registr"),
    ({".ue.moved = moved,": ".ue.enrolled = moved,"}, "no .ue.moved"), ({'"mine"': '"fim"'}, "fim is taken"),
    ({"const struct scheme": "static const struct scheme"}, "defines no scheme"), ({'"mine"': '"../x"'}, ".name"),
    ({".predict =": '.lead = "none", .predict ='}, ".lead names no parameter")])
def test_a_mistake_explains_itself(imslab, edits, words):
    source = edited(EXAMPLE, edits)
    assert words in imslab("run", *VIRTUAL, "--scheme", write(imslab, source), status=2).stderr
    assert words.lstrip("./") in sandboxed(imslab, source, status=2).stderr


def test_a_missing_compiler_or_sandbox_is_named(imslab):
    imslab.env["PATH"] = str(imslab.home)
    assert "needs a C compiler" in imslab("run", "--scheme", write(imslab, EXAMPLE), status=2).stderr
    assert "bubblewrap is not installed" in sandboxed(imslab, EXAMPLE, status=2).stderr


@pytest.mark.parametrize("engine", ["real", "virtual"])
@pytest.mark.parametrize("statement, words", [
    ("*(volatile int *)8192 = 1;", "ue died of signal 11"), ("for (;;) continue;", "ue hangs"),
    ("sip_add(NULL, \"A\", \"b\");", "ue died of signal")])
def test_a_crash_names_its_node_message_and_line_and_fails_only_its_run(imslab, engine, statement, words):
    if "sip_add" in statement and "/san/" in imslab.program:
        statement = "abort();"  # UBSan ends the program by itself at a null pointer
    runs = imslab.run({}, "--scheme", "fim," + write(imslab, example_with(statement)), engine=engine, status=1)
    assert runs["fim"]["status"] == "ok"
    assert all(part in runs["mine"]["error"]
               for part in (words, "./mine.c:12, in moved", "Router Advertisement from ar2"))


@pytest.mark.parametrize("engine", ["real", "virtual"])
def test_the_sandbox_gives_the_same_run_and_its_files(imslab, engine):
    if engine == "real":
        imslab.program = PLAIN  # ASan bounds memory with a thread, and a process with threads can make no namespace
    run, = json.loads(sandboxed(imslab, EXAMPLE, "--engine", engine).stdout)["runs"]
    assert_predicted(run)
    assert len(imslab.flow(run)) > 50 and (pathlib.Path(run["dir"]) / "scheme.c").read_text() == EXAMPLE


def test_the_sandbox_has_no_files_network_or_environment(imslab):
    secret = imslab.home / "secret.h"
    secret.write_text("int hidden;\n")
    assert "No such file" in sandboxed(imslab, f'#include "{secret}"\n{EXAMPLE}', status=2).stderr
    with socket.create_server(("127.0.0.1", 0)) as mock:
        probe = example_with(f"""
            struct sockaddr_in to = {{AF_INET, htons({mock.getsockname()[1]}), {{htonl(INADDR_LOOPBACK)}}}};
            int children = 0;
            for (pid_t pid; children < 100 && (pid = fork()) >= 0; children++)
                if (!pid) {{ close(0); close(1); close(2); usleep(300000); _exit(0); }}
            node_fail(ue->node, "read %d wrote %d connected %d knows %d bounded %d", !!fopen("{secret}", "r"),
                      fopen("{imslab.home}/made", "w") || fopen("/usr/made", "w"),
                      !connect(socket(AF_INET, SOCK_STREAM, 0), (void *)&to, sizeof to), !!getenv("IMSLAB_TEST_HOME"),
                      children < 20);""", ["netinet/in.h"])
        assert "read 0 wrote 0 connected 0 knows 0 bounded 1" in sandboxed(imslab, probe, status=1).stderr
        assert "read 1 wrote 1 connected 1 knows 1" in imslab("run", *VIRTUAL, "--scheme", "./mine.c", status=1).stderr


@pytest.mark.parametrize("statements, words", [
    ("sleep(600);", "limit of 1"), ('for (int i = 0; i < 9000; i++) printf("%9000d", i);', "limit of 32 MB"),
    ("for (int i = 0; i < 200; i++) memset(malloc(1 << 24), 1, 1 << 24);", "sandbox|hangs"),
    ("_exit(0);", "before the result")])
def test_the_sandbox_bounds_time_output_and_memory(imslab, statements, words):
    imslab.program = PLAIN  # ASan has a bound on memory of its own
    assert re.search(words, sandboxed(imslab, example_with(statements), status=1).stderr)
    assert imslab.processes() == {}


def test_what_leaves_the_sandbox_is_not_trusted(imslab):
    forged = json.dumps({"event": "result", "result": {"dir": "/", "owner": "Ada", "id": 9, "handovers": [3],
                                                       "error": "\x1b[2Jhello"}})
    source = example_with(f'for (int fd = 4; fd < 9; fd++) dprintf(fd, "%s\\n", {json.dumps(forged)}); _exit(0);')
    run, = json.loads(sandboxed(imslab, source, status=1).stdout)["runs"]
    assert (run["id"], run.get("owner"), run["handovers"], run["error"]) == (1, None, [], "?[2Jhello")
    assert run["dir"].endswith("mine-1")


def test_reading_a_run_never_runs_its_code(imslab):
    mark = imslab.home / "ran"
    source = EXAMPLE + f'__attribute__((constructor)) static void tell(void) {{ fopen("{mark}", "w"); }}\n'
    imslab("run", *VIRTUAL, "--scheme", write(imslab, source))
    mark.unlink()
    server = Server(imslab, "--compile")
    for words in (["list"], ["show", 1], ["flow", 1], ["export"], ["rerun", 1]):
        imslab(*words)
    server("GET", "runs/1/flow")
    assert ms(server("POST", "preview", {"source": source})["runs"][0]) == 540
    assert not mark.exists() and "imslab-schemes" not in pathlib.Path(f"/proc/{server.process.pid}/maps").read_text()


def test_without_the_flag_no_request_runs_code_and_none_names_a_file(imslab):
    imslab("run", *VIRTUAL, "--scheme", write(imslab, EXAMPLE))
    plain, compiling = Server(imslab), Server(imslab, "--compile")
    for route, body, status in (("preview", {"source": EXAMPLE}, 400), ("runs/1/rerun", {}, 400),
                                ("compile", {"source": EXAMPLE}, 403)):
        assert "--compile" in plain("POST", route, body, status=status)["error"]
    assert "cannot name a file" in compiling("POST", "runs", {"schemes": ["./mine.c"]}, status=400)["error"]


def test_a_student_s_scheme_is_theirs_alone(imslab):
    server = Server(imslab, "--compile")
    ada, bob = server.student("Ada"), server.student("Bob")
    wrong = server("POST", "compile", {"source": EXAMPLE.replace("ue_resume_call);", "x);")})
    assert wrong["scheme"] is None and wrong["diagnostics"][0]["line"] == 12
    other = WAITING.replace("0, 1000, 10", "0, 50, 20")
    assert [ms(server("POST", "preview", {"source": source})["runs"][0]) for source in (WAITING, other)] == [550, 560]
    body = {"source": WAITING, "schemes": ["fim", "mine"], "params": {"engine": "virtual", "mine.wait": 3}}
    run = server.ended(server.submit(body, **ada))["runs"][1]
    assert server("GET", f"runs/{run}", **ada)["scheme_file"]["source"] == WAITING
    assert "source" not in server("GET", f"runs/{run}", **bob)["scheme_file"]
    server("POST", f"runs/{run}/rerun", {}, status=403, **bob)
    server("POST", "preview", {"schemes": ["mine"]}, status=400, **bob)
