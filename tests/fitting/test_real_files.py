import pytest

import fobos

QUICK = {"samples": 2000, "seed": 1, "threads": 1}


def test_gl765_agrees_with_the_elements_in_its_header(peer_files):
    posterior = fobos.fit(peer_files / "tokovinin/GL765_Test1.inp", mass=(1.6, 0.5), **QUICK)
    assert posterior.reliable
    for column, value in {"period": 11.769, "e": 0.224, "a": 225 / 31, "node": 106.34, "inc": 82.56}.items():
        low, high = posterior.interval(column, 0.995)
        assert low < value < high


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("twa3/visual_data_besselian.csv", {"sep_unit": "arcsec", "date_format": "besselian"}),
        ("wds/wds11105-3732.txt", {}),
    ],
)
def test_twa3_ends_in_advice_that_works(peer_files, name, options):
    observations = fobos.read(peer_files / name, default_error=50, **options)
    system = {"mass": (0.8, 0.2), "parallax": (27.3, 0.1), **QUICK}
    posterior = fobos.fit(observations, **system)
    assert not posterior.reliable
    assert "Fit with --robust" in " ".join(posterior.warnings)
    assert fobos.fit(observations, robust=True, **system).reliable


@pytest.mark.parametrize(
    ("name", "mass", "parallax", "a"),
    [
        ("orvara/Gl758_relAST.txt", (1, 0.05), 64.06, 30),
        ("orvara/HD4747_relAST.txt", (0.9, 0.05), 53.18, 10),
        ("orbitize/HD4747.csv", (0.9, 0.05), 53.18, 10),
        ("orbitize/GJ504.csv", 1.22, 56.95, 45),
        ("orbitize/GJ504_1epoch.csv", 1.22, 56.95, 45),
        ("orbitize/hr8799e_1epochgravity.csv", (1.47, 0.1), 24.46, 16.5),
        ("orbitize/betaPic.csv", (1.75, 0.05), 51.44, 10),
        ("fobos", None, None, 10),
    ],
)
def test_known_companions(peer_files, name, mass, parallax, a):
    posterior = fobos.fit(peer_files / name, mass=mass, parallax=parallax, **QUICK)
    assert posterior.reliable
    low, high = posterior.interval("a", 0.99)
    assert low < a < high
