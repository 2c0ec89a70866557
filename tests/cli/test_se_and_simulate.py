import subprocess
import sys

import pytest


def test_se_json(cli):
    floats, strings = (cli("se", "--iterations", 2, "--json", *flags).json for flags in ([], ["--digits", 20]))
    assert [step["t"] for step in floats["iterations"]] == [1, 2]
    assert set(floats["iterations"][0]) == {"t", "rho1", "rho2", "w1", "w2", "mmse_u", "mmse_v"}
    assert strings["iterations"][1]["rho1"] == "45.850409991213742014"
    for name in ("w1", "w2", "mmse_u", "mmse_v", "spectral_radius"):
        assert floats["fixed_point"][name] == pytest.approx(float(strings["fixed_point"][name]), rel=1e-12)


def test_a_rho_beyond_float64_is_null_and_has_digits_on_request(cli):
    assert cli("se", "--theta", 100, "--json").json["iterations"][1]["rho1"] is None
    assert (
        cli("se", "--theta", 100, "--iterations", 2, "--digits", 5, "--json").json["iterations"][1]["rho1"]
        == "3.733e+4344"
    )


def test_simulate_json(cli):
    document = cli("simulate", "--rows", "2e2", "--trials", 1, "--iterations", 2, "--seed", 4, "--json").json
    names = {f"{q}_{side}{kind}" for q in ("mse", "cos2") for side in "uv" for kind in ("", "_stderr", "_predicted")}
    assert set(document["iterations"][1]) == {"t", *names}
    assert (document["seed"], document["columns"], document["iterations"][0]["mse_u_stderr"]) == (4, 400, None)
    assert document["iterations"][1]["mse_v_predicted"] == pytest.approx(0.0699042196631499)


@pytest.mark.parametrize("command", [["se"], ["simulate", "--rows", 100, "--trials", 2]])
def test_plots(cli, tmp_path, command):
    assert cli(*command, "--plot", tmp_path / "plot.pdf").status == 0
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [b"%PDF"]
    refused = cli(*command, "--plot", tmp_path / "plot.doc")
    assert (refused.status, refused.out) == (2, "")


def test_help_imports_nothing_heavy():
    code = "import sys, oampverify.cli; print(sorted({'sympy', 'numpy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
