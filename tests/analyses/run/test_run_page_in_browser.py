import dataclasses
import shutil

import pytest

from pfail.analyses.run.folder import write_folder
from pfail.store.records import Audits, Exclusion, FailingInput

MARKUP = '</pre></code></svg><img class="leak" src="leak.png"><script>document.title="leak"</script>$\\x{$'
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def with_markup(run):
    """The run with markup wherever a user's text goes."""
    replace = dataclasses.replace
    office, sale = run.profiles.values()
    example = FailingInput(3, MARKUP, MARKUP, f"{MARKUP}!")
    sale = replace(
        sale,
        generator=MARKUP,
        settings={MARKUP: 1},
        exclusions=(Exclusion(1, MARKUP, MARKUP),),
        faults=(replace(sale.faults[0], wrong=1, shortest=example), *sale.faults[1:]),
    )
    office = replace(office, faults=(replace(office.faults[0], wrong=0, shortest=None), *office.faults[1:]))
    first = replace(run.faults[0], id=MARKUP, summary=MARKUP, provenance=MARKUP, diff=f"+{MARKUP}")
    return replace(
        run,
        name=MARKUP,
        study_text=MARKUP,
        command=("pfail", MARKUP),
        sources={"sums.py": f"# {MARKUP}\n{run.sources['sums.py']}", MARKUP: MARKUP},
        faults=(first, *run.faults[1:]),
        left_out=(MARKUP,),
        profiles={"office": office, MARKUP: sale},
        audits=Audits(0, MARKUP, 0, (MARKUP,)),
    )


@pytest.fixture
def page():
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("there is no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser, args=QUIET).new_page()


def test_report_draws_sorts_keeps_markup_as_text_and_loads_nothing(page, model_run):
    address = write_folder(with_markup(model_run), page=True).report.as_uri()
    problems, requests = [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)

    sizes = page.eval_on_selector_all("figure svg", "all => all.map(svg => svg.getBBox().height)")
    assert len(sizes) == 8
    assert min(sizes) > 150
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    targets = page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href').slice(1))")
    assert len(ids) == len(set(ids))
    assert set(targets) <= set(ids)

    def sorted_by(column):
        page.locator("table.sortable thead tr:last-child th").nth(column - 1).click()
        return page.locator(f"table.sortable tbody tr:first-child td:nth-child({column})").all_text_contents()

    failures = [0, *(result.failures for result in model_run.profiles["office"].faults[1:])]
    assert [int(cell.replace(",", "")) for cell in sorted_by(3)] == sorted(failures, reverse=True)
    assert [int(cell.replace(",", "")) for cell in sorted_by(3)] == sorted(failures)
    pfail = [cell.strip() for cell in sorted_by(6)]
    known = [float(cell) for cell in pfail[: len(failures) - failures.count(0)]]
    assert known == sorted(known, reverse=True)
    assert set(pfail[len(known) :]) == {"–"}
    assert sorted_by(1)[1:4] == ["F1", "F2", "F3"]

    page.click("#fault-0 summary")
    assert page.locator("#fault-0 .outcomes pre").all_inner_texts() == [MARKUP, MARKUP, f"{MARKUP}!"]
    assert page.locator("#fault-0 mark").all_inner_texts() == ["", "!"]
    assert (page.title(), page.locator(".leak").count(), page.locator("script").count()) == (MARKUP, 0, 1)
    assert (problems, requests) == ([], [address])
