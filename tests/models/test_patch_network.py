from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import metasweep
from metasweep import InputError
from metasweep.models.levins import closed_form
from metasweep.models.patch_network import dynamics, network
from metasweep.space.landscapes.landscape import Landscape
from tests.helpers import cli_rows, shared, spec_of


def write(patches, name="patches.csv", header="x,y,area"):
    np.savetxt(name, patches, delimiter=",", header=header, comments="")
    return name


def scattered(count, side=4, orders=1):
    random = np.random.default_rng(count)
    return np.column_stack([random.uniform(0, side, (count, 2)), 10 ** random.uniform(-orders, 0, count)])


def matrix_of(patches, ex=1, em=1, im=0):
    distances, areas = np.linalg.norm(patches[:, None, :2] - patches[:, :2], axis=2), patches[:, 2]
    return areas[:, None] ** (ex + im) * areas**em * np.exp(-distances) * (1 - np.eye(len(areas)))


def spec(sweep=None, replicates=1, **changes):
    parameters = {"landscape": "patches.csv", "alpha": 1, "colonization": 1, "extinction": 0.1}
    return spec_of("patch-network", parameters | changes, sweep, replicates=replicates)


def test_two_patches_in_closed_form():
    write([[0, 0, 2], [3, 4, 8]])
    assert cli_rows("landscape", "patches.csv", "--alpha", 0.2) == [
        pytest.approx({"patches": 2, "capacity": 16 / np.e, "omega": 5})
    ]


@pytest.mark.parametrize("count", [12, 400])
def test_capacity_and_values_match_the_unsymmetric_eigenproblem(count):
    patches = scattered(count)
    matrix = matrix_of(patches, 0.8, 0.5, 0.3)
    (roots, right), (others, left) = np.linalg.eig(matrix), np.linalg.eig(matrix.T)
    values = (right[:, roots.real.argmax()] * left[:, others.real.argmax()]).real
    options = {"zeta_ex": 0.8, "zeta_em": 0.5, "zeta_im": 0.3}
    whole, ranked = (
        metasweep.landscape(write(patches), 1, patches=each, **options).to_pydict() for each in (False, True)
    )
    assert whole["capacity"][0] == pytest.approx(roots.real.max(), rel=1e-11)
    assert whole["omega"][0] == pytest.approx(values @ patches[:, 2] ** 0.8 / values.sum(), rel=1e-9)
    np.testing.assert_allclose(ranked["value"], np.sort(values / values.sum())[::-1], atol=1e-11)
    assert ranked["line"][0] == np.abs(values).argmax() + 2


@pytest.mark.parametrize(("orders", "extinction"), [(1, 0.05), (1, 2), (6, 0.002)])
def test_dynamics_match_the_equations_even_when_stiff(run, orders, extinction):
    patches = scattered(15, orders=orders)
    write(patches)
    row = run(spec(extinction=extinction, tolerance=0.01)).to_pylist()[0]
    matrix, rates = matrix_of(patches), extinction / patches[:, 2]
    values, goal = np.linalg.eigh(matrix)[1][:, -1] ** 2, np.ones(15)
    for _ in range(20_000):
        goal = matrix @ goal / (matrix @ goal + extinction)

    def change(_, p):
        return rates * (matrix @ p * (1 - p) / extinction - p)

    end = solve_ivp(change, (0, row["transient_time"]), np.ones(15), "Radau", rtol=1e-9, atol=1e-12).y[:, -1]
    jacobian = (rates * (1 - goal) / extinction)[:, None] * matrix - np.diag(rates * (matrix @ goal / extinction + 1))
    assert row["equilibrium"] == pytest.approx(values @ goal, abs=1e-10)
    assert values @ (end - goal) == pytest.approx(0.01, rel=1e-5)
    assert row["response_rate"] == pytest.approx(-np.linalg.eigvals(jacobian).real.max(), rel=1e-7)


@pytest.mark.parametrize("share", [0.5, 1, 1.5])
def test_equal_patches_are_the_levins_model(run, share):
    write(np.column_stack([scattered(6)[:, :2], np.ones(6)]))
    rows = run(spec(alpha=0, extinction=None, relative_threshold=share))
    row = rows.to_pylist()[0]
    exact = closed_form.transient_time(5, 5 * share, 1, 0.05)
    assert (row["transient_time"], row["reduced_time"]) == pytest.approx((exact, exact), rel=1e-6)
    assert row["response_rate"] == pytest.approx(abs(5 - 5 * share), abs=1e-9)
    series = metasweep.replay(rows, row["run_id"])
    np.testing.assert_allclose(series["total"], series["reduced"], rtol=1e-6)


def test_disconnected_clusters(run):
    write([[0, 0, 1], [1, 0, 1], [1e6, 0, 2], [1e6 + 1, 0, 2]])
    assert metasweep.landscape("patches.csv", 1, patches=True)["value"].to_pylist() == pytest.approx([0.5, 0.5, 0, 0])
    row = run(spec(initial=[1, 1, 0, 0], duration=500)).to_pylist()[0]
    assert row["capacity"] == pytest.approx(4 / np.e)
    assert (row["transient_time"], row["transient_time_censored"]) == (500, True)


def test_large_landscapes_take_other_routes_to_the_same_numbers(monkeypatch):
    patches = scattered(250, side=40)

    def numbers():
        whole = network.Network(Landscape(patches[:, 2], patches[:, :2]), network.Scaling(alpha=1))
        living = dynamics.Metapopulation(whole, 1, 0.4 * whole.capacity)
        return whole.error, [
            whole.capacity,
            whole.omega,
            living.equilibrium.mean(),
            living.response_rate(),
            living.transient_time(np.ones(250), 0.01, 1e6),
        ]

    _, direct = numbers()
    for module, name in (network, "DIRECT"), (network, "DENSE"), (dynamics, "_WHOLE_JACOBIAN"):
        monkeypatch.setattr(module, name, 10)
    error, sparse = numbers()
    assert sparse == pytest.approx(direct, rel=1e-6)
    assert abs(sparse[0] - direct[0]) <= error < 1e-9


def test_habitat_loss(run):
    generator = {"generator": "clustered", "patches": 20, "side": 3, "areas": [0.5, 2]}
    none, half = run(spec({"area_loss": [0, 0.5]}, landscape=generator, extinction=1)).to_pylist()
    assert (none["extinction_debt"], none["transient_time"]) == pytest.approx((0, 0), abs=1e-12)
    assert half["capacity"] == pytest.approx(none["capacity"] / 4)
    assert half["extinction_debt"] == pytest.approx(none["equilibrium"] - half["equilibrium"])
    assert half["transient_time"] > 0
    rows = run(spec({"removal": ["most-valuable", "random", "least-valuable"]}, 2, landscape=generator, patch_loss=0.3))
    capacities = rows["capacity"].to_numpy().reshape(3, 2)
    assert set(rows["patches"].to_pylist()) == {14} and (np.diff(capacities, axis=0) > 0).all()
    assert len(set(rows["intact_capacity"].to_pylist())) == 2


def test_degrees_are_great_circle_kilometres():
    write([[179.5, 0, 1], [-179.5, 0, 1]], header="Longitude,Latitude,Area (ha)")
    assert metasweep.landscape("patches.csv", 0.01)["capacity"][0].as_py() == pytest.approx(
        np.exp(-1.1119508), rel=1e-7
    )


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2\n1,0,3\n2,3,0\n",
        ",c,a,b\nc,0,2,3\na,2,0,1\nb,3,1,0\n",
        ",X3,X1,X2\nc,0,2,3\na,2,0,1\nb,3,1,0\n",
        "a;b;c\n0;;\n1;0;\n2;3;0\n",
    ],
)
def test_distances_stand_in_for_coordinates(matrix):
    Path("areas.csv").write_text("habitat,area\na,1\nb,2\nc,3\n")
    Path("distances.csv").write_text(matrix)
    expected = np.linalg.eigvalsh(matrix_of(np.array([[0, 0, 1], [1, 0, 2], [-2, 0, 3]])))[-1]
    assert metasweep.landscape("areas.csv", 1, distances="distances.csv")["capacity"][0].as_py() == pytest.approx(
        expected
    )


def test_doubtful_landscapes_are_named(caplog, run):
    Path("patches.csv").write_text(
        '"",Ha,area,x,y\n1,1,0,0,0\n2,1,2,500,0\n3,1,NA,900,0\n4,1,3,500,0\n5,1,3,9000,0\n6,1,3,19000,0\n'
    )
    with pytest.raises(InputError, match=r"'Ha' and 'area' could each be the area column.*--area"):
        metasweep.landscape("patches.csv", 1)
    with pytest.raises(InputError, match=r"lines 2, 4: the area.*--skip-invalid"):
        metasweep.landscape("patches.csv", 1, area="AREA")
    flags = metasweep.landscape("patches.csv", 1, area="area", skip_invalid=True)
    for words in "left out 2 invalid", "lines 3, 5: two or more patches lie at the same spot", "metres":
        assert words in caplog.text
    assert (
        run(spec(landscape={"file": "patches.csv", "area": "area", "skip_invalid": True}))["capacity"]
        == flags["capacity"]
    )


@pytest.mark.parametrize(
    ("name", "options", "capacity", "omega"),
    [
        ("dianthus_patches", {"alpha": 0.001, "area": "Ha"}, 81.43377364, 8.943669938),
        ("cabrera_vole_mc_df", {"alpha": 0.002}, 39.72472771, 3.274326908),
        ("spotted_frog_sites", {"alpha": 0.001, "skip_invalid": True}, 2.941962364e9, 189926.0661),
    ],
)
def test_published_landscapes(name, options, capacity, omega):
    row = metasweep.landscape(shared(f"landscapes/{name}.csv"), **options).to_pylist()[0]
    assert (row["capacity"], row["omega"]) == pytest.approx((capacity, omega), rel=1e-8)


def test_labels_that_only_partly_match_are_refused():
    Path("areas.csv").write_text("id,area\na,1\nb,2\n")
    Path("distances.csv").write_text(",bb,a\nbb,0,1\na,1,0\n")
    with pytest.raises(InputError, match="'bb' is not the name of a patch"):
        metasweep.landscape("areas.csv", 1, distances="distances.csv")


@pytest.mark.parametrize("flags", [{}, {"x": "Lat_WGS84", "y": "Lon_WGS84"}])
def test_degrees_under_longer_or_swapped_names(flags):
    write([[60, 24, 1], [61, 24, 1]], header="Lat_WGS84,Lon_WGS84,area")
    assert metasweep.landscape("patches.csv", 0.01, **flags)["capacity"][0].as_py() == pytest.approx(np.exp(-1.1119508))
