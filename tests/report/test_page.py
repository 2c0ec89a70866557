import json
import re
import shlex
from html.parser import HTMLParser

import pytest

import oampverify as ov
from oampverify.formulas import PAPER
from oampverify.report.page import mathml, render_page, rerun_command
from proofs_checks import SUITE


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]


def test_the_report_is_whole_and_needs_no_network(cli, tmp_path):
    flags = ["--only", "lemma1c", "--only", "finding2", "--spectrum", "beta(1.5,1.5,1,3)", "--digits", 15, "--jobs", 1]
    assert cli("verify", *flags, "--report", tmp_path).status == 0
    page = Page((tmp_path / "index.html").read_text(encoding="utf-8"))
    assert {statement.id for statement in SUITE.statements} | {"lemma1c.densities", "finding2.start"} <= set(
        page.values("id")
    )
    assert {link[1:] for link in page.values("href")} <= set(page.values("id"))
    assert [source[:22] for source in page.values("src")] == ["data:image/png;base64,"] * 3
    assert not {"script", "link"} & {tag for tag, _ in page.elements}
    assert json.loads((tmp_path / "report.json").read_text())["schema_version"] == 1


def test_every_formula_is_shown_by_some_claim():
    assert {name for claim in SUITE.claims for name in claim.formulas.split()} == set(PAPER)


@pytest.mark.parametrize("latex", [*map(PAPER.latex, PAPER), *(line for s in SUITE.statements for line in s.latex)])
def test_no_command_is_left_untypeset(latex):
    assert not re.search(r"\\|&amp;", mathml(latex))


def test_users_text_stays_text():
    noise = ov.Beta(2, 2, 1, 3)
    noise.label = "<script>alert(1)</script> $\\frac$ [bold]"
    page = Page(render_page(ov.verify(ov.SpikedModel(noise), only="lemma1b", digits=10)))
    assert "script" not in {tag for tag, _ in page.elements}
    assert noise.label in page.text


def test_the_rerun_command_gives_the_same_result(cli):
    model = ov.SpikedModel("beta(2, 2, 1/3, 3)", "1/3", prior="bernoulli(0.5)")
    first = ov.verify(model, only="lemma1c.sum", formulas={"density_nu1": "mu * phi2"}, digits=10)
    again = cli(*shlex.split(rerun_command(first, "lemma1c.sum_rules"))[1:], "--json").json
    assert again["claims"][0]["evidence"][0]["counterexample"]["got"] == first.claims[0].evidence[0].counterexample.got
