"""Public problem files and their known optima, from the folder in `DCOP_CORPUS`."""

import pytest


@pytest.mark.parametrize("algorithm", ["afb", "sbb", "dpop", "bnb-adopt"])
@pytest.mark.parametrize(
    ("file", "cost"),
    [("xdiscsp/hcdcop_12.xml", 13), ("xcsp/party_ternary.xml", 0), ("xcsp/infeasible.xml", None)],
)
def test_under_delay(cli, corpus, algorithm, file, cost):
    path = corpus / "problems" / file
    run = cli("run", path, "-a", algorithm, "--delay", "uniform(1, 20)", "--json")
    assert (run.status, run.json["cost"]) == (0, cost)
