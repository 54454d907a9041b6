"""`trophic lab`."""

import json
import os
import sys
import time

import pytest
import requests
from click.testing import CliRunner
from requests.adapters import HTTPAdapter, Retry

from trophic import shipped
from trophic.presentation.cli import main


@pytest.fixture
def lab(tiny_project, monkeypatch):
    """Runs the command up to the point where it becomes JupyterLab, and returns that command line."""
    (tiny_project.notebooks / "00_start_here.ipynb").write_text("{}", encoding="utf-8")
    monkeypatch.setattr(shipped, "NOTEBOOKS", tiny_project.notebooks)
    monkeypatch.chdir(tiny_project.root)

    def run(*arguments, in_checkout):
        commands = []
        monkeypatch.setattr(shipped, "IN_CHECKOUT", in_checkout)
        monkeypatch.setattr(os, "execv", lambda _, command: commands.append(command))
        assert CliRunner().invoke(main, ["lab", *arguments]).exit_code == 0
        return commands[0]

    return run


def test_a_checkout_opens_its_own_notebooks(lab, tiny_project):
    command = lab("--port", "8890", "-y", in_checkout=True)
    assert "--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb" in command
    assert command[-3:] == ["--port", "8890", "-y"]
    assert not (tiny_project.root / "trophic-notebooks").exists()


def test_an_installed_copy_works_on_copies_and_keeps_edits(lab, tiny_project):
    working = tiny_project.root / "trophic-notebooks"
    assert f"--ServerApp.root_dir={working.resolve()}" in lab(in_checkout=False)
    (working / "01_food_chain.ipynb").write_text("mine", encoding="utf-8")
    (working / "02_generalist.ipynb").unlink()

    lab(in_checkout=False)

    assert (working / "01_food_chain.ipynb").read_text(encoding="utf-8") == "mine"
    assert (working / "02_generalist.ipynb").read_text(encoding="utf-8") == (
        tiny_project.notebooks / "02_generalist.ipynb"
    ).read_text(encoding="utf-8")


def test_the_server_wants_its_token_and_offers_this_interpreter(tiny_project):
    (tiny_project.notebooks / "00_start_here.ipynb").write_text("{}", encoding="utf-8")
    home = tiny_project.root / "jupyter"
    (home / "kernels/python3").mkdir(parents=True)
    (home / "kernels/python3/kernel.json").write_text(
        '{"argv": ["false"], "display_name": "Broken"}', encoding="utf-8"
    )
    places = dict.fromkeys(("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR"), str(home))
    options = "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--log-level=ERROR"
    server = tiny_project.start("lab", "--folder", "mine", *options, **places)
    try:
        while not list(home.glob("jpserver-*-open.html")):
            assert server.poll() is None, server.communicate()
            time.sleep(0.1)
        details = json.loads((home / f"jpserver-{server.pid}.json").read_text(encoding="utf-8"))
        with requests.Session() as client:
            client.trust_env = False
            # Jupyter writes its files a moment before it listens.
            client.mount(
                "http://", HTTPAdapter(max_retries=Retry(total=30, backoff_factor=0.1, backoff_max=2))
            )
            url = details["url"]
            assert client.get(f"{url}api/kernelspecs", timeout=60).status_code == 403
            client.headers["Authorization"] = f"token {details['token']}"
            kernels = client.get(f"{url}api/kernelspecs", timeout=60).json()["kernelspecs"]
            assert kernels["python3"]["spec"]["argv"][0] == sys.executable
            assert client.get(url, timeout=60).url.rstrip("?").endswith("/lab/tree/00_start_here.ipynb")
        assert "/lab/tree/00_start_here.ipynb" in next(home.glob("jpserver-*-open.html")).read_text(
            encoding="utf-8"
        )
    finally:
        server.terminate()
        server.communicate(timeout=60)
