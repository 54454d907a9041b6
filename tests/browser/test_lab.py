"""An explorer in JupyterLab, as `trophic lab` starts it."""

import json
import os
import re
import subprocess
import sys
import time
from types import SimpleNamespace

import nbformat
import pytest

import trophic as tr
from trophic.presentation.catalogue import papers

NOTEBOOK = papers()["food-chain"]
HOPF = 13.786
# Neither is a slider's step, and the browser must not round them to one.
TYPED = {"m": "1/3", "K": "31.41592"}
PATIENCE = 300  # seconds; only a failure waits this long


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """A server on loopback with its token, over a folder that holds the notebook up to its explorer."""
    folder, home = tmp_path_factory.mktemp("notebooks"), tmp_path_factory.mktemp("jupyter")
    notebook = nbformat.read(NOTEBOOK, 4)
    last = next(k for k, cell in enumerate(notebook.cells) if "explore.dynamics(" in cell.source)
    del notebook.cells[last + 1 :]
    nbformat.write(notebook, folder / "explorer.ipynb")
    # JupyterLab would otherwise leave the cells that are out of sight out of the page.
    settings = home / "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True)
    settings.write_text('{"windowingMode": "none"}', encoding="utf-8")
    news = home / "settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings"
    news.parent.mkdir()
    news.write_text('{"fetchNews": "false"}', encoding="utf-8")
    places = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
    environment = {name: value for name, value in os.environ.items() if name != "TROPHIC_EXPLORERS"}
    environment |= dict.fromkeys(places, str(home)) | {
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
    }
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        # The server is to ask nothing of the network.
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "trophic", "lab", "--folder", str(folder), *options]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + PATIENCE
        while not list(home.glob("jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text(
                encoding="utf-8"
            )
            time.sleep(0.1)
        details = json.loads(next(home.glob("jpserver-*.json")).read_text(encoding="utf-8"))
        yield SimpleNamespace(
            url=f"{details['url']}lab/tree/explorer.ipynb?token={details['token']}",
            notebook=(folder / "explorer.ipynb").resolve(),
        )
    finally:
        server.terminate()
        server.wait(PATIENCE)


def controls(page):
    explorer = page.locator(".trophic-explorer").first
    return SimpleNamespace(
        all=explorer,
        status=explorer.locator(".trophic-status"),
        picture=explorer.locator("img.trophic-picture"),
        box=lambda name: explorer.locator(f".trophic-value-{name} input"),
        button=lambda name: explorer.get_by_role("button", name=name),
    )


def drag(page, explorer, name, share):
    """Pull a slider's handle to this share of its track."""
    slider = explorer.all.locator(f".trophic-slider-{name}")
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=25)
    page.mouse.up()


def pixels(picture):
    """A digest of what the browser shows. The address of a picture changes even if the picture does not."""
    return picture.evaluate(
        """async image => {
            await image.decode();
            const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
            canvas.drawImage(image, 0, 0);
            const {data} = canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight);
            return new Uint8Array(await crypto.subtle.digest("SHA-1", data)).join();
        }"""
    )


def test_a_slider_crosses_the_hopf_point(lab, page):
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE)
    page.set_default_timeout(1000 * PATIENCE)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto(lab.url)

    # Before it is run, the notebook shows its stored picture and how to bring it to life.
    expect(page.locator(".jp-OutputArea img[src^='data:image/png']").first).to_be_visible()
    expect(page.get_by_text("This is a still picture").first).to_be_visible()
    expect(page.get_by_text(re.compile("Error displaying widget|Loading widget"))).to_have_count(0)

    expect(page.get_by_role("button", name=re.compile(r"\| Idle$"))).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    explorer = controls(page)
    expect(explorer.status).to_contain_text("stable equilibrium")
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0)
    expect(explorer.box("K")).to_have_value("9.8")
    expect(explorer.status).not_to_contain_text("being tested")
    expect(explorer.all.get_by_text("Redrawing")).to_have_count(0)
    explorer.all.evaluate("explorer => explorer.scrollIntoView()")
    for part in (explorer.picture, explorer.status, *explorer.all.locator(".noUi-base").all()):
        expect(part).to_be_in_viewport(ratio=0.99)
    opening, images = pixels(explorer.picture), page.locator(".jp-OutputArea img").count()

    drag(page, explorer, "K", 0.85)
    expect(explorer.status).to_contain_text("stable cycle of period")
    assert float(explorer.box("K").input_value()) > HOPF
    assert pixels(explorer.picture) != opening

    drag(page, explorer, "m", -0.05)
    expect(explorer.all).to_contain_text("the lower end of the slider for m")
    expect(explorer.box("m")).to_have_value("0.05")

    # A new m outdates the diagram in K, which is then recomputed with no further action.
    for name, value in TYPED.items():
        explorer.box(name).fill(value)
        explorer.box(name).press("Enter")
    explorer.button("Show command").click()
    # A reader may have edited a copy, so it is rerun by its path and not as the paper's own notebook.
    rerun = f"trophic reproduce {lab.notebook}"
    expect(explorer.all.locator("code")).to_have_text(f"{rerun} -p K 31.41592 -p m 1/3")
    expect(explorer.status).to_contain_text(
        tr.attractor(tr.load("food-chain").with_values(TYPED)).description
    )
    expect(explorer.status).not_to_contain_text("out of date")

    explorer.box("m").fill("1,5")
    explorer.box("m").press("Enter")
    expect(explorer.all.get_by_role("alert")).to_contain_text("write decimals with a point")
    expect(explorer.box("m")).to_have_value("1/3")

    explorer.button("Reset").click()
    expect(explorer.all.locator("code")).to_have_text(rerun)
    expect(explorer.status).to_contain_text("stable equilibrium")
    expect(explorer.all.get_by_text("Redrawing")).to_have_count(0)
    assert pixels(explorer.picture) == opening
    assert page.locator(".jp-OutputArea img").count() == images
    expect(page.locator(".jp-OutputArea [data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
