"""Times lightsim2grid and pandapower on one MATPOWER case, for suites/power-flow.mjs."""

import json
import sys
import time
from importlib.metadata import version

import numpy as np
import pandapower
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.network import init_from_matpower
from matpowercaseframes import CaseFrames
from pandapower.converter.pypower import from_ppc

request = json.load(sys.stdin)
frames = CaseFrames(request["file"])
case = {name: getattr(frames, name).to_numpy(dtype=float) for name in ("bus", "gen", "branch")}
case.update(baseMVA=float(frames.baseMVA), version="2")
stored = case["bus"][:, 7] * np.exp(1j * np.radians(case["bus"][:, 8]))
reference_angle = np.radians(case["bus"][case["bus"][:, 1] == 3, 8][0])
flat = np.full(len(stored), np.exp(1j * reference_angle))
tolerance_mva = request["tolerancePu"] * case["baseMVA"]  # both peers take it in MVA


def polar(voltage):
    return {"vmPu": np.abs(voltage).tolist(), "vaDeg": np.degrees(np.angle(voltage)).tolist()}


def best_of(runs, prepare):
    """`prepare(run)` gives a grid and a start. None if the solve diverges."""
    best = np.inf
    for run in range(runs):
        grid, start = prepare(run)
        began = time.perf_counter()
        voltage = grid.ac_pf(start, 20, tolerance_mva)
        best = min(best, time.perf_counter() - began)
        if len(voltage) == 0:
            return None
    return {"ms": 1000 * best, "iterations": grid.get_algo().get_nb_iter(), **polar(voltage)}


def time_lightsim(algorithm):
    pristine = init_from_matpower(case)
    pristine.change_algorithm(algorithm)
    first = best_of(request["runs"], lambda _: (pristine.copy(), stored.copy()))

    grid = pristine.copy()
    grid.ac_pf(stored.copy(), 20, tolerance_mva)
    demand = np.array(grid.get_load_target_p())

    def edit(run):
        previous = np.array(grid.get_V())
        for load, p_mw in enumerate(demand * request["loadFactors"][run % 2]):
            grid.change_p_load(load, p_mw)
        return grid, previous

    warm = best_of(request["runs"], edit)
    kept = pristine.copy()
    return {"first": first, "warm": warm, "flat": best_of(request["runs"], lambda _: (kept, flat.copy()))}


def time_pandapower():
    # One base voltage throughout, so that its converter keeps the case's per-unit branch model.
    bus = case["bus"].copy()
    bus[:, 9] = 100
    branch = case["branch"].copy()
    position = {number: row for row, number in enumerate(bus[:, 0])}
    for row in branch[(branch[:, 8] != 0) & (branch[:, 4] != 0) & (branch[:, 10] > 0)]:
        bus[position[row[0]], 5] += case["baseMVA"] * row[4] / 2 / row[8] ** 2
        bus[position[row[1]], 5] += case["baseMVA"] * row[4] / 2
    branch[branch[:, 8] != 0, 4] = 0
    running = case["gen"][case["gen"][:, 7] > 0]
    net = from_ppc({**case, "bus": bus, "branch": branch, "gen": running})
    start = {"init_vm_pu": np.abs(stored), "init_va_degree": np.degrees(np.angle(stored))}
    best = np.inf
    for _ in range(4):
        began = time.perf_counter()
        pandapower.runpp(net, tolerance_mva=request["tolerancePu"], trafo_model="pi", lightsim2grid=False, **start)
        best = min(best, time.perf_counter() - began)
    return {"ms": 1000 * best, "vmPu": net.res_bus.vm_pu.tolist(), "vaDeg": net.res_bus.va_degree.tolist()}


timings = [time_lightsim(algorithm) for algorithm in (AlgorithmType.NRSing_KLU, AlgorithmType.NR_KLU)]
fastest = {
    kind: min((timing[kind] for timing in timings if timing[kind]), key=lambda run: run["ms"], default=None)
    for kind in timings[0]
}
versions = {name: version(name) for name in ("lightsim2grid", "pandapower")}
print(json.dumps({**fastest, "pandapower": time_pandapower(), "versions": versions}))
