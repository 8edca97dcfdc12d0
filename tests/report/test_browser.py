"""The page as headless Chromium shows it."""

import json
import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from sifa_cli import api
from sifa_cli.config.report import ReportSettings
from sifa_cli.report.page import write_report
from sifa_cli.workdir.paths import Workdir
from tests.cohort.planted import patient_of, save, with_events
from tests.made_up import ODD_GENES, ODD_SAMPLES, made_up_results, plasma_results, with_findings
from tests.spread.stated import metadata_of, results_with_routes

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1000,900",
]

# Labels that cover one another or leave their figure. A box is taller than its letters, so only
# its middle counts.
MISPLACED_LABELS = """
const faults = [];
for (const svg of document.querySelectorAll("svg")) {
  const frame = svg.getBoundingClientRect();
  const boxes = [...svg.querySelectorAll("text")].map((label) => {
    const { left, right, top, bottom } = label.getBoundingClientRect();
    const [dx, dy] = label.hasAttribute("transform") ? [2, 0] : [0, 2];
    const name = `${svg.closest("figure").id}: ${label.textContent}`;
    return { name, left: left + dx, right: right - dx, top: top + dy, bottom: bottom - dy };
  });
  boxes.forEach((a, index) => {
    if (a.left < frame.left - 1 || a.right > frame.right + 1) faults.push([a.name]);
    if (a.top < frame.top - 1 || a.bottom > frame.bottom + 1) faults.push([a.name]);
    for (const b of boxes.slice(0, index))
      if (a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)
        faults.push([a.name, b.name]);
  });
}
return faults;
"""


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    chromium, driver = (
        next(filter(None, map(shutil.which, names)), None),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "no chromium and chromedriver on PATH"
        )
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


def write_page(results, folder, drivers):
    samples = results.summary["samples"]
    settings = ReportSettings(time_order=samples if len(samples) > 1 else None)
    return write_report(results, Workdir(folder), settings, frozenset(drivers))[0].as_uri()


@pytest.fixture(scope="module")
def odd_results():
    results = made_up_results(samples=ODD_SAMPLES, genes=ODD_GENES)
    results.summary.update(warnings=["<i>Look</i> at $it$."], command="sifa '</pre><x>'")
    return results


@pytest.fixture(scope="module")
def odd_page(odd_results, tmp_path_factory):
    return write_page(odd_results, tmp_path_factory.mktemp("odd"), map(str.upper, ODD_GENES))


@pytest.fixture
def page(browser, odd_page):
    browser.get("about:blank")
    browser.get_log("performance")
    browser.get(odd_page)
    yield browser
    assert browser.get_log("browser") == []


def texts(page, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
    return page.execute_script(script, selector)


def column(page, title):
    place = texts(page, "#mutation-table th").index(title) + 1
    return texts(page, f"#mutation-table td:nth-child({place})")


def sort_by(page, title):
    place = texts(page, "#mutation-table th").index(title)
    page.find_elements(By.CSS_SELECTOR, "#mutation-table th button")[place].click()


def search(page, words):
    page.find_element(By.ID, "search").send_keys(Keys.BACKSPACE * 30, words)


def test_the_page_asks_for_nothing_else(page, odd_page):
    events = [json.loads(entry["message"])["message"] for entry in page.get_log("performance")]
    requests = [
        event["params"] for event in events if event["method"] == "Network.requestWillBeSent"
    ]
    urls = {request["request"]["url"] for request in requests if request["documentURL"] == odd_page}
    assert urls - {"data:,"} == {odd_page}


def test_names_appear_as_typed(page, odd_results):
    assert texts(page, ".purities dt") == list(ODD_SAMPLES)
    assert texts(page, "#mutation-table th")[-len(ODD_SAMPLES) :] == list(ODD_SAMPLES)
    assert set(ODD_SAMPLES) <= set(texts(page, "#figure-fractions text"))
    assert texts(page, ".driver .gene") == list(ODD_GENES)
    assert all(gene in " ".join(texts(page, "#figure-tree text")) for gene in ODD_GENES)
    assert texts(page, ".warnings li") == odd_results.summary["warnings"]
    assert texts(page, "#command") == [odd_results.summary["command"]]
    assert texts(page, "img") == []


def test_figures_share_no_id_or_style(page):
    ids = page.execute_script("return [...document.querySelectorAll('[id]')].map((e) => e.id)")
    assert len(ids) == len(set(ids))
    assert texts(page, "svg style") == []


def test_search_and_filter(page, odd_results):
    loci = odd_results.mutations.drop_duplicates("mutation_id")
    search(page, "</SCRIPT>")
    assert column(page, "Gene") == ["</script>"]
    search(page, "chr{chrom}:{pos}".format_map(loci.iloc[50]))
    assert column(page, "Mutation") == ["m50"]
    search(page, "absent")
    assert texts(page, "#shown") == ["No mutation matches"]
    search(page, "not in fit")
    Select(page.find_element(By.ID, "clone-filter")).select_by_value("3")
    expected = loci.loc[~loci["used_in_fit"] & (loci["clone"] == 3), "mutation_id"]
    assert column(page, "Mutation") == expected.tolist() != []


def test_sorting_and_paging(page, odd_results):
    cells = odd_results.mutations[odd_results.mutations["sample_id"] == ODD_SAMPLES[0]].dropna(
        subset="alt_counts"
    )
    vaf = sorted(cells["alt_counts"] / (cells["alt_counts"] + cells["ref_counts"]))

    def shown():
        return pytest.approx(list(map(float, column(page, ODD_SAMPLES[0]))), abs=0.0051)

    sort_by(page, ODD_SAMPLES[0])
    assert shown() == vaf[:20]
    sort_by(page, ODD_SAMPLES[0])
    assert shown() == vaf[::-1][:20]
    page.find_element(By.ID, "next").click()
    assert shown() == vaf[::-1][20:40]
    sort_by(page, "Mutation")
    assert column(page, "Mutation") == [f"m{number}" for number in range(20)]
    Select(page.find_element(By.ID, "measure")).select_by_value("reads")
    alt, ref = cells["alt_counts"].iloc[0], cells["ref_counts"].iloc[0]
    assert column(page, ODD_SAMPLES[0])[0] == f"{alt} / {alt + ref}"


@pytest.mark.parametrize(
    "design",
    [
        {"k": 2, "samples": 1},
        {"k": 12, "samples": 10, "n_loci": 400},
        {"parents": list(range(30)), "samples": 2},
        {"parents": [0] + [1] * 29, "samples": 1},
        {"k": 3, "samples": [f"A very long name for sample {'W' * 20} {n}" for n in range(6)]},
        {"k": 6, "samples": 90, "n_loci": 20, "positions": False},
        {"k": 101, "samples": 90, "n_loci": 300},
        {"parents": list(range(120)), "samples": 13},
    ],
    ids=[
        "smallest",
        "K12 in ten samples",
        "chain",
        "star",
        "long names",
        "90 samples",
        "100 clones",
        "deep",
    ],
)
def test_no_label_is_covered_or_cut_off(browser, tmp_path, design):
    drivers = [f"G{number}" for number in range(100)]
    browser.get(write_page(with_findings(made_up_results(**design)), tmp_path, drivers))
    assert browser.execute_script(MISPLACED_LABELS) == []
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


def test_plasma(browser, tmp_path):
    browser.get(write_page(plasma_results(), tmp_path, []))
    assert browser.execute_script(MISPLACED_LABELS) == []
    Select(browser.find_element(By.ID, "clone-filter")).select_by_value("none")
    assert column(browser, "Mutation") == [f"m{number}" for number in range(10, 16)]
    Select(browser.find_element(By.ID, "clone-filter")).select_by_value("2")
    assert all(0.0001 < float(vaf) < 0.002 for vaf in column(browser, "month_3"))
    Select(browser.find_element(By.ID, "clone-filter")).select_by_value("")
    search(browser, "m59")
    assert column(browser, "biopsy") == ["uncalled"]
    assert browser.get_log("browser") == []


def test_labels_that_are_too_large_would_be_noticed(page):
    page.execute_script(
        "document.querySelectorAll('text').forEach((e) => e.style.fontSize = '2em')"
    )
    assert {len(fault) for fault in page.execute_script(MISPLACED_LABELS)} == {1, 2}


@pytest.mark.parametrize(
    ("k", "sites"),
    [
        (8, ODD_SAMPLES[:5]),
        (25, [f"A long name {'W' * 20} {n}" for n in range(9)]),
        (12, range(30)),
    ],
    ids=["odd names", "long names", "30 sites"],
)
def test_routes_keep_their_names_and_their_labels_clear(browser, tmp_path, k, sites):
    rng, sites = np.random.default_rng(k), [str(site) for site in sites]
    parents = [0, 1, *(int(rng.integers(2, clone)) for clone in range(3, k + 1))]
    fractions = rng.multinomial(3, np.full(k - 1, 1 / (k - 1)), len(sites)) / 4
    metadata = metadata_of(sites, times=(rng.random(len(sites)) ** 3).round(3).tolist())
    results = results_with_routes(parents, fractions, metadata)
    browser.get(write_report(results, Workdir(tmp_path), ReportSettings(), frozenset())[0].as_uri())
    assert texts(browser, "#sites td:first-child") == [f"{sites[0]} (primary)", *sites[1:]]
    assert len(texts(browser, "#spread svg")) == 2
    assert browser.execute_script(MISPLACED_LABELS) == []
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def cohort_page(tmp_path_factory):
    """Twenty patients, in each of whom the first odd gene precedes the second, hit twice."""
    folder, base = tmp_path_factory.mktemp("cohort"), patient_of([0, 1, 2, 2])
    mutations = [(ODD_GENES[0], 2, 1), (ODD_GENES[1], 3, 1), (ODD_GENES[1], 4, 1)]
    first = save(folder / "a #1?%20<i>", with_events(base, mutations))
    (first / "results" / "drivers.txt").write_text("\n".join(ODD_GENES).upper())
    names = [*ODD_SAMPLES, *(f"P{number}" for number in range(14))]
    places = {name: shutil.copytree(first, folder / str(at)) for at, name in enumerate(names[1:])}
    api.cohort({names[0]: first, **places, "<u>gone</u>": folder / "<s>"}, folder / "out")
    return (folder / "out" / "report.html").as_uri()


def test_a_cohorts_names_appear_as_typed(browser, cohort_page):
    browser.get(cohort_page)
    first, second = map(str.upper, ODD_GENES[:2])
    assert texts(browser, "#table-patients td:first-child")[:6] == list(ODD_SAMPLES)
    assert {*ODD_SAMPLES, second} <= set(texts(browser, "#figure-events text"))
    assert texts(browser, "#table-orders td")[:2] == [first, second]
    assert texts(browser, "#table-parallel td")[:2] == [ODD_SAMPLES[0], second]
    assert f"the surest is {first} before {second}." in texts(browser, ".lead")[0]
    assert texts(browser, ".warnings b") == ["<u>gone</u>"]
    assert texts(browser, "img, u, s, i, td b") == []
    assert browser.execute_script(MISPLACED_LABELS) == []
    assert browser.execute_script("return document.body.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []


def test_a_cohorts_patients_are_searched_sorted_and_linked(browser, cohort_page):
    browser.get(cohort_page)
    holder = browser.find_element(By.ID, "table-patients")
    box, names = holder.find_element(By.TAG_NAME, "input"), "#table-patients td:first-child"
    holder.find_elements(By.CSS_SELECTOR, ".controls button")[1].click()
    assert texts(browser, "#table-patients .controls span") == ["16\N{EN DASH}21 of 21"]
    box.send_keys("not counted")
    assert texts(browser, names) == ["<u>gone</u>"]
    box.send_keys(Keys.BACKSPACE * 11, "p1")
    for _ in range(2):
        holder.find_element(By.CSS_SELECTOR, "th button").click()
    assert texts(browser, names) == ["P13", "P12", "P11", "P10", "P1"]
    box.send_keys(Keys.BACKSPACE * 2, "a&b")
    assert len(texts(browser, "#table-patients circle")) == 3
    holder.find_element(By.CSS_SELECTOR, "a svg").click()
    assert browser.title == "240"  # the stand-in for the patient's report
