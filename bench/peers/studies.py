"""Times one peer on one study, for suites/studies.mjs. Arrays come and go as files of doubles."""

import json
import sys
import time
from importlib.metadata import version

import numpy as np

request = json.load(sys.stdin)
TOLERANCE_PU = request.get("tolerancePu")


def load(name, columns):
    return np.fromfile(request[name]).reshape(-1, columns)


def best_of(work):
    best = np.inf
    for _ in range(request["runs"]):
        began = time.perf_counter()
        value = work()
        best = min(best, time.perf_counter() - began)
    return 1000 * best, value


def lightsim_grid():
    from lightsim2grid.network import init_from_matpower
    from matpowercaseframes import CaseFrames

    frames = CaseFrames(request["file"])
    case = {name: getattr(frames, name).to_numpy(dtype=float) for name in ("bus", "gen", "branch")}
    case.update(baseMVA=float(frames.baseMVA), version="2")
    grid = init_from_matpower(case)
    stored = case["bus"][:, 7] * np.exp(1j * np.radians(case["bus"][:, 8]))
    return case, grid, grid.ac_pf(stored, 20, TOLERANCE_PU * case["baseMVA"])


def fastest_newton(kind, grid, work):
    """The faster of lightsim2grid's two Newton solvers on KLU, on a few scenarios, then runs them all."""
    from lightsim2grid.algorithm import AlgorithmType

    def timed(algorithm, count):
        computer = kind(grid)
        computer.change_algorithm(algorithm)
        began = time.perf_counter()
        work(computer, count)
        computer.compute_flows()
        return 1000 * (time.perf_counter() - began), computer

    best = min((AlgorithmType.NRSing_KLU, AlgorithmType.NR_KLU), key=lambda algorithm: timed(algorithm, 12)[0])
    return timed(best, None)


def lightsim_series():
    from lightsim2grid.timeSerie import TimeSeriesCPP

    case, grid, solved = lightsim_grid()
    p_mw, q_mvar = (load(name, len(grid.get_load_target_p())) for name in ("pMw", "qMvar"))
    generation = load("generatorScale", 1) * np.array(grid.get_gen_target_p())
    none = np.zeros((len(p_mw), 0))

    def work(computer, count):
        inputs = (generation[:count], none[:count], p_mw[:count], q_mvar[:count])
        computer.compute_Vs(*inputs, solved.copy(), 20, TOLERANCE_PU * case["baseMVA"])

    ms, computer = fastest_newton(TimeSeriesCPP, grid, work)
    np.abs(computer.get_voltages()[:, : len(case["bus"])]).tofile(request["answer"])
    return {"ms": ms, "version": version("lightsim2grid")}


def lightsim_outages():
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP

    case, grid, solved = lightsim_grid()
    # It numbers the lines first, and then the transformers.
    is_transformer = (case["branch"][:, 8] != 0) | (case["branch"][:, 9] != 0)
    assert is_transformer.sum() == len(grid.get_trafos())
    numbers = np.argsort(np.argsort(is_transformer, kind="stable"))[request["rows"]]

    def work(computer, count):
        computer.add_multiple_n1(numbers[:count].tolist())
        computer.compute(solved.copy(), 20, TOLERANCE_PU * case["baseMVA"])

    ms, computer = fastest_newton(ContingencyAnalysisCPP, grid, work)
    place = {outage[0]: row for row, outage in enumerate(computer.my_defaults())}
    np.abs(computer.get_voltages()[[place[number] for number in numbers], : len(case["bus"])]).tofile(request["answer"])
    return {"ms": ms, "version": version("lightsim2grid")}


def power_grid_model():
    from power_grid_model import PowerGridModel, initialize_array

    feeder = request["feeder"]
    buses = len(feeder["from"]) + 1

    def table(component, first, count, **columns):
        rows = initialize_array("input", component, count)
        rows["id"] = np.arange(first, first + count)
        for name, values in columns.items():
            rows[name] = values
        return rows

    ohms, others = feeder["baseKv"] ** 2 / feeder["baseMva"], np.arange(1, buses)
    ends = {"from_node": np.array(feeder["from"]) - 1, "to_node": others, "from_status": 1, "to_status": 1}
    series = {"r1": np.array(feeder["rPu"]) * ohms, "x1": np.array(feeder["xPu"]) * ohms, "c1": 0, "tan1": 0}
    model = PowerGridModel(
        {
            "node": table("node", 0, buses, u_rated=1000 * feeder["baseKv"]),
            "line": table("line", buses, buses - 1, **ends, **series),
            "sym_load": table("sym_load", 2 * buses, buses - 1, node=others, status=1, type=0, p_specified=0, q_specified=0),
            "source": table("source", 3 * buses, 1, node=0, status=1, u_ref=1, sk=1e20),
        }
    )
    update = {"sym_load": {"p_specified": 1e6 * load("pMw", buses - 1), "q_specified": 1e6 * load("qMvar", buses - 1)}}
    options = {"update_data": update, "error_tolerance": TOLERANCE_PU, "threading": -1}
    options["output_component_types"] = {"node": ["u_pu", "u_angle"]}
    timings = {
        method: best_of(lambda: model.calculate_power_flow(calculation_method=method, **options))
        for method in ("iterative_current", "newton_raphson")
    }
    method = min(timings, key=lambda name: timings[name][0])
    timings[method][1]["node"]["u_pu"].tofile(request["answer"])
    return {"ms": timings[method][0], "method": method, "version": version("power-grid-model")}


def tensor_power_flow():
    import pandas as pd
    from tensorpowerflow import GridTensor

    feeder = request["feeder"]
    buses, ohms = len(feeder["from"]) + 1, feeder["baseKv"] ** 2 / feeder["baseMva"]
    ids = np.arange(1, buses + 1)
    nodes = pd.DataFrame({"NODES": ids, "Tb": (ids == 1).astype(int), "PD": 0.0, "QD": 0.0, "Pct": 1, "Ict": 0, "Zct": 0})
    impedances = {"R": np.array(feeder["rPu"]) * ohms, "X": np.array(feeder["xPu"]) * ohms}
    lines = pd.DataFrame({"FROM": feeder["from"], "TO": ids[1:], **impedances, "B": 0.0, "STATUS": 1, "TAP": 1})
    # Its dense constant-power kernel is NumPy's matrix product with or without numba.
    bases = {"s_base": 1000 * feeder["baseMva"], "v_base": feeder["baseKv"]}
    grid = GridTensor("", "", from_file=False, nodes_frame=nodes, lines_frame=lines, numba=False, **bases)
    p_kw, q_kvar = (1000 * load(name, buses - 1) for name in ("pMw", "qMvar"))
    ms, answer = best_of(lambda: grid.run_pf_tensor(p_kw, q_kvar, tolerance=TOLERANCE_PU))
    np.c_[np.ones(len(p_kw)), np.abs(answer["v"])].tofile(request["answer"])
    return {"ms": ms, "iterateMs": 1000 * answer["time_algorithm"], "version": version("tensorpowerflow")}


def read_with_pandas():
    import pandas as pd

    steps, buses = (pd.read_feather(file) for file in request["files"])
    lowest = buses.groupby("step").vmPu.min().to_numpy()
    return {"rows": len(buses), "matches": bool((lowest == steps.minVmPu.to_numpy()).all())}


STUDIES = (lightsim_series, lightsim_outages, power_grid_model, tensor_power_flow, read_with_pandas)
print(json.dumps({study.__name__: study for study in STUDIES}[request["study"]]()))
