import json
import shutil
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

from brwfit.data.catalogue import image_path
from brwfit.report.dashboard import dashboard_server
from brwfit.study.folder import StudyFolder
from small_studies import SMALL

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
BROKEN_IMAGES = "[...document.images].filter(image => !image.naturalWidth).length"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-sync", "--no-first-run"])


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)])
def test_the_report_is_offline_fits_the_screen_and_answers_first(browser, finished, width, height):
    page, requests = browser.new_page(viewport={"width": width, "height": height}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((finished / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.evaluate(BROKEN_IMAGES) == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert "synthetic" in page.inner_text("h1")
    for answer in (".verdict", ".target img", ".findings td"):
        assert page.locator(answer).first.bounding_box()["y"] < height
    assert page.locator(".tiles").first.locator("img").count() == 10
    assert (finished / "report.html").stat().st_size < 5e6


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such name")
@pytest.mark.slow
def test_a_file_name_stays_text(browser, cli):
    name = "=1+1 <img src=x id=injected> $x^$ [b].png"
    shutil.copy(image_path("colony_fig3a.png"), name)
    assert name in cli(*SMALL, "--target", name, "--model", "paper", "--jobs", 1, "--out", "s").out
    page = browser.new_page()
    page.goto(Path("s/report.html").resolve().as_uri())
    assert name in page.inner_text("h1")
    assert page.locator("#injected").count() == 0
    assert pd.read_csv("s/targets/measurements.csv")["file"][0] == f"'{name}"


@pytest.mark.slow
def test_the_dashboard_draws_the_history_and_loads_a_picture_while_the_folder_is_held(browser, study):
    folder, trials = StudyFolder(study), pd.read_csv(study / "trials.csv").query("model == 'paper'")
    with folder.held(), dashboard_server(folder, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        host, port = server.server_address
        page = browser.new_page()
        page.route(lambda url: not url.startswith(f"http://{host}:"), lambda route: route.abort())
        page.goto(f"http://{host}:{port}/dashboard/studies/0")
        page.wait_for_selector(".scatterlayer .point")
        points = page.locator(".scatterlayer .trace").first.locator(".point").count()
        page.goto(f"http://{host}:{port}/dashboard/studies/0/trials?numbers={trials['distance'].idxmin()}")
        page.wait_for_function("[...document.images].some(i => i.src.includes('/artifacts/') && i.naturalWidth)")
        text = page.inner_text("body")
        note = json.loads(page.request.get(f"http://{host}:{port}/api/studies/0").text())["note"]["body"]
        server.shutdown()
    assert (host, points) == ("127.0.0.1", len(trials))
    assert "weights.cloud" in text
    assert "distance.fractal" in text
    assert "lower is better" in note


def test_the_methods_give_the_studys_own_settings_and_the_figures_are_saved(finished):
    page = (finished / "report.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("standard square of 96 pixels", "64 trials", "batches of 8", "One image shows no spread")
    )
    assert "share of the ring filled" in (finished / "figures/radial_profile.svg").read_text(encoding="utf-8")
    assert set(pd.read_csv(finished / "tables/parameters.csv")["model"]) == {"paper", "colony"}
