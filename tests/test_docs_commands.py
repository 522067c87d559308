"""The commands and programs that the docs show, run as they are written."""

import re
import shlex
import shutil

import click
import pytest

from streamer.cli import tickcurve
from streamer.demo.process import free_port
from tests.support.commands import EXAMPLE, run
from tests.support.live import Site
from tests.support.pages import PAGES, Shell, blocks, fenced, page
from tests.support.reference import ROOT

CONTEXT = click.Context(tickcurve)
COMMANDS = {name: tickcurve.get_command(CONTEXT, name) for name in tickcurve.list_commands(CONTEXT)}
OPTIONS = {
    name: {"--help", *(flag for each in command.params for flag in each.opts)}
    for name, command in COMMANDS.items()
}
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w*-])")
AMOUNT = re.compile(r"-?\d[\d,]*\.\d\d+")


def shell_lines(text):
    scripts = (content.replace("\\\n", " ") for language, content in fenced(text) if language == "sh")
    return [line for script in scripts for line in script.splitlines()]


def calls(text):
    return [line for line in shell_lines(text) if line.startswith("tickcurve ")]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_every_command_and_option_that_a_page_names_exists(path):
    text = path.read_text()
    for line in calls(text):
        _, name, *arguments = shlex.split(re.split(r" (?:[>&|]|2>)", line)[0], comments=True)
        COMMANDS[name].make_parser(click.Context(COMMANDS[name])).parse_args(arguments)
    of_tests = FLAG.findall((ROOT / "tests" / "conftest.py").read_text())
    anywhere = {"--version", *of_tests}.union(*OPTIONS.values())
    for span in re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.DOTALL)):
        first, *_ = span.removeprefix("tickcurve ").split() or [""]
        if span.startswith("tickcurve ") and first.islower() and not first.startswith("-"):
            assert first in COMMANDS, span
        if first in COMMANDS or first.startswith("--"):
            assert set(FLAG.findall(span)) <= OPTIONS.get(first, anywhere), span


def shows(output, shown):
    """A table's times and layout may differ from the page's, but not its amounts."""
    if amounts := AMOUNT.findall(shown):
        return set(amounts) <= set(AMOUNT.findall(output))
    return shown in output


def test_the_tutorial_runs_and_prints_what_it_shows(tmp_path):
    steps, port = [], free_port()
    for language, content in fenced(page("tutorial")):
        if language == "sh":
            steps.append([content, ""])
        else:
            steps[-1][1] = content
    (install, _), *steps = steps
    assert "pip install" in install  # which has made the environment that this runs in
    with Shell(
        tmp_path, tmp_path, TICKCURVE_PORT=str(port), TICKCURVE_BOOTSTRAP=f"127.0.0.1:{port}"
    ) as shell:
        for script, shown in steps:
            *before, last = script.splitlines()
            if last.endswith("# until Ctrl-C"):
                shell.run("\n".join([":", *before]))
                shell.interrupt(last, lambda output, shown=shown: shows(output, shown))
            else:
                output = shell.run(script)
                assert shows(output, shown), output
                assert not re.search("warning|error:|Unclosed|exception", output), output
        shell.run("wait")
    assert free_port(port)


@pytest.fixture
def site(bootstrap, tmp_path):
    with Site(bootstrap, tmp_path) as site:
        site.callback(site.delete_topics)
        yield site


@pytest.fixture
def shell(site, tmp_path):
    with Shell(tmp_path, ROOT, TICKCURVE_BOOTSTRAP=site.bootstrap, TICKCURVE_PREFIX=site.prefix) as shell:
        yield shell


@pytest.mark.broker
def test_the_readme_starts_a_service_that_the_examples_and_the_clients_page_talk_to(site, shell):
    ran = set()
    for line in shell_lines((ROOT / "README.md").read_text()):
        line = line.replace("127.0.0.1:9092", site.bootstrap)
        if line.startswith("tickcurve watch"):
            shell.interrupt(line, AMOUNT.search)
        elif line.startswith(("cd examples", "tickcurve price", "tickcurve publish", "tickcurve serve")):
            shell.run(line)
        ran.update(line.split()[1:2])
    assert ran >= {"price", "serve", "publish", "watch"}

    # The subscriber's total is that of the books as another client reads them, after the feed's moves.
    other = site.subscribe()
    assert shell.run(f"cd '{ROOT}'; python examples/feed_handler.py 2") == "Sent 2 simulated moves\n"
    other.until(
        lambda: [each["inputs"][f"{site.prefix}quotes"]["0"] for each in other.books.values()] == [3, 3]
    )
    total = sum(each["pv"]["EUR"] for each in other.books.values())
    # A shell's background job ignores Ctrl-C unless it asks for it.
    listen = "import signal; signal.signal(2, signal.default_int_handler); import runpy; runpy.run_path"
    shell.interrupt(
        f"""python -c "{listen}('examples/subscriber.py', run_name='__main__')\"""",
        lambda output: f"2 books  EUR {total:,.2f}\n" in output,
    )

    (program,) = blocks("client", "python")
    printed = shell.run(f"python -c {shlex.quote(program)}")
    other.until(lambda: other.books["new"])
    assert printed == f"{other.books['new']['pv']}\n"
    assert other.rejects == []
    for line in calls(page("client")):
        assert run(*shlex.split(line)[1:], *site.options, "--once").exit_code == 0


@pytest.mark.broker
def test_the_simulated_feed_runs_as_its_page_shows(site, shell):
    for line in calls(page("commands")):
        if "--prefix trial." in line:
            shell.run(f"{line.replace('trial.', site.prefix).removesuffix('&')} &")
    shell.interrupt("tickcurve watch books", lambda output: re.search(r"eur-swaps +EUR .* ok", output))


def test_a_history_replays_as_its_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE / "quotes.csv", "history.csv")
    (line,) = (each for each in calls(page("commands")) if each.startswith("tickcurve replay"))
    replayed = run(*shlex.split(line)[1:])
    assert (replayed.exit_code, replayed.stdout.count('"kind":"curve"')) == (0, 3)
