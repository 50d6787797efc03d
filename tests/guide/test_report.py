import os
import shutil

import pytest

import gi_jax
from gi_jax import Sentence
from gi_jax.reports import sketch

HEBREW = Sentence.of(["הילד", "אכל", "תפוח"], ["NOUN", "VERB", "NOUN"])


def test_the_sketch_counts_orders():
    words, tags = (
        ["dog", "big", "cat", "house", "in", "saw"],
        ["NOUN", "ADJ", "NOUN", "NOUN", "ADP", "VERB"],
    )
    tree = Sentence.of(words, tags, [6, 1, 6, 3, 4, 0])
    tree = tree.with_column(7, ["nsubj", "amod", "obj", "nmod:poss", "case", "root"])
    found = {
        title: [own[:2] for own in orders]
        for title, orders in sketch.word_orders([tree] * 2).items()
    }
    assert found[sketch.CLAUSE] == [("subject – object – verb", 2)]
    assert found["Adposition and noun"] == [("noun – adposition", 2)]
    assert found["Adjective and noun"] == [("noun – adjective", 2)]
    assert found["Possessor and noun"] == [("noun – possessor", 2)]


@pytest.fixture
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.mark.slow
def test_trees_can_be_searched_and_sorted_in_a_browser(browser, sample, tmp_path):
    hostile = Sentence.of(["<img/src=x/onerror=document.title=1>", '"><b>'], ["NOUN", "VERB"])
    gi_jax.report(None, [*sample, hostile, HEBREW], tmp_path / "page.html")
    browser.get((tmp_path / "page.html").as_uri())

    def find(selector):
        return browser.find_elements("css selector", selector)

    assert [own.text for own in find("h2")][:2] == ["Trees", "Word order"]
    assert len(find("article")) == 10 and "nsubj" in find("article svg")[0].text
    find("#order option[value=doubtful]")[0].click()
    confidences = [float(own.get_attribute("data-confidence")) for own in find("article")]
    assert confidences == sorted(confidences) and confidences[0] < confidences[-1]
    find("#search")[0].send_keys("BAKER obj")
    assert find("article") and all("baker" in own.text for own in find("article .text"))
    find("#search")[0].clear()
    find("#search")[0].send_keys("אכל")
    places = {own.text: own.location["x"] for own in find("article text")}
    assert find("#count")[0].text == "1 of 152 sentences" and places["הילד"] > places["תפוח"]
    link = find("td a")[0]
    link.click()
    assert find(f"#s{link.text}")[0].is_displayed()
    assert browser.title.startswith("gi-jax report") and not browser.get_log("browser")
