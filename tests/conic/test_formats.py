"""Files that we write, as we and other programs read them."""

import math
from dataclasses import replace
from pathlib import Path

import clarabel
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import loadmat

from conicarray.conic import ConicProblem, Status, polygonal, read_problem, solve, write_problem
from conicarray.conic.quadratic import linear_objective
from conicarray.support.errors import InputError
from tests.conic.problems import everything, minimax, nearest_lattice_point, planted

FORMAT_1 = Path(__file__).parent / "format1"
SAMPLES = Path(__file__).parents[3] / "shared" / "samples" / "cbf"


def contents(problem):
    matrices = [matrix for matrix in (problem.A, problem.P) if matrix is not None]
    arrays = [problem.q, problem.b, problem.second_order, problem.integer, np.float64(problem.offset)]
    arrays += [part for matrix in matrices for part in (matrix.data, matrix.indices, matrix.indptr)]
    return arrays, (problem.zero, problem.nonnegative, problem.maximize, problem.A.shape)


def assert_same_values(found, expected):
    assert contents(found)[1] == contents(expected)[1]
    for ours, theirs in zip(contents(found)[0], contents(expected)[0], strict=True):
        assert np.array_equal(ours, theirs)


def awkward():
    """Values from the whole range of floats, subnormals included."""
    rng = np.random.default_rng(0)
    values = np.ldexp(rng.normal(size=(41, 8)), rng.integers(-1060, 1000, (41, 8)))
    return ConicProblem(
        q=values[0, 1:],
        A=values[1:, 1:],
        b=values[1:, 0],
        zero=3,
        nonnegative=7,
        second_order=[2, 3, 25],
        offset=math.pi,
        integer=[1, 5],
        maximize=True,
    )


@pytest.fixture
def written(tmp_path):
    def write(problem, extension):
        write_problem(problem, path := tmp_path / f"problem{extension}")
        return str(path)

    return write


@pytest.mark.parametrize("problem", [awkward(), everything(), replace(minimax(), q=np.full(9, -0.0))])
def test_npz_keeps_every_bit(written, problem):
    found = read_problem(written(problem, ".npz"))
    assert [array.tobytes() for array in contents(found)[0]] == [array.tobytes() for array in contents(problem)[0]]
    assert (contents(found)[1], found.rows, found.columns) == (contents(problem)[1], problem.rows, problem.columns)


@pytest.mark.parametrize("extension", [".cbf", ".CBF.GZ"])
@pytest.mark.parametrize("problem", [awkward(), ConicProblem(q=[0], A=np.zeros((0, 1)), b=[]), minimax(64, 600)])
def test_cbf_keeps_every_value(written, problem, extension):
    assert_same_values(read_problem(written(problem, extension)), problem)


def test_files_of_format_1_still_open():
    found = read_problem(FORMAT_1 / "everything.npz")
    assert_same_values(found, everything())
    assert (found.rows, found.columns) == (everything().rows, everything().columns)
    assert_same_values(read_problem(FORMAT_1 / "everything.cbf"), linear_objective(everything()))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("maximize", [False, True])
def test_picos_solves_our_cbf_to_our_optimum(written, quadratic, maximize):
    picos = pytest.importorskip("picos")
    problem, optimum = planted(2, quadratic=quadratic)
    theirs = picos.import_cbf(written(replace(problem, maximize=maximize), ".cbf"))[0]
    theirs.solve(solver="cvxopt", rel_prim_fsb_tol=1e-7, rel_dual_fsb_tol=1e-7, rel_ipm_opt_tol=1e-7)
    assert theirs.value == pytest.approx(-optimum if maximize else optimum, rel=1e-5)


@pytest.mark.parametrize("quadratic", [False, True])
def test_clarabel_loads_our_json(written, quadratic):
    problem, optimum = planted(3, quadratic=quadratic)
    found = clarabel.load_from_file(written(problem, ".json")).solve()
    assert found.obj_val + problem.offset == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("quadratic", [False, True])
def test_sedumis_primal_has_minus_our_optimum(written, quadratic):
    cp = pytest.importorskip("cvxpy")
    problem, optimum = planted(3, cones=(3, 1, 4), quadratic=quadratic)
    data = loadmat(written(problem, ".mat"), simplify_cells=True)
    x, free, first = cp.Variable(len(data["c"])), int(data["K"]["f"]), int(data["K"]["f"] + data["K"]["l"])
    constraints = [sp.csc_matrix(data["A"]) @ x == data["b"], x[free:first] >= 0]
    for size in data["K"]["q"].astype(int):
        constraints.append(cp.norm(x[first + 1 : first + size]) <= x[first])
        first += size
    theirs = cp.Problem(cp.Minimize(data["c"] @ x), constraints).solve("CLARABEL")
    assert data["offset"] - theirs == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "problem",
    [
        planted(1, cones=(1, 2))[0],
        planted(1, cones=(), quadratic=True)[0],
        replace(polygonal(nearest_lattice_point(4)[0], 8), integer=[0, 2, 3], offset=-2.0),
    ],
)
def test_scip_reads_our_mps(written, problem, maximize):
    model = pytest.importorskip("pyscipopt").Model()
    problem = replace(problem, maximize=maximize)
    model.hideOutput()
    model.readProblem(written(problem, ".mps"))
    model.optimize()
    ours = solve(problem, "scip" if len(problem.integer) else "clarabel")
    assert model.getObjVal() == pytest.approx(ours.objective, rel=1e-5)


@pytest.mark.parametrize(
    ("extension", "cause"), [(".mps", "polygonal"), (".mat", "integer"), (".json", "integer"), (".lp", "must end in")]
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, written, extension, cause):
    with pytest.raises(InputError, match=rf"problem\{extension}: .*{cause}"):
        written(everything(), extension)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample files are not here")
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("example4", 984 / 193),
        ("soc_equality", -math.sqrt(2)),
        ("soc_optimal", -9),
        ("socrot_optimal", -9),
        ("soc_infeasible", None),
        ("socrot_infeasible", None),
        ("sssd-strong-15-4", 327997.49),
    ],
)
def test_published_problems(name, optimum):
    pytest.importorskip("pyscipopt")
    solution = solve(read_problem(SAMPLES / f"{name}.cbf"), "scip")
    assert solution.status is (Status.INFEASIBLE if optimum is None else Status.OPTIMAL)
    assert solution.objective == (None if optimum is None else pytest.approx(optimum, rel=1e-5))
