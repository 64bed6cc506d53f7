"""Timings of OpenDSS and power-grid-model, for bench/suites/feeders.mjs."""

import json
import sys
import time
from importlib.metadata import version


def open_script(file):
    import opendssdirect

    started = time.perf_counter()
    opendssdirect.dss(f'redirect "{file}"')
    opendssdirect.dss("set tolerance=1e-6 maxiterations=200 maxcontroliter=200")
    return opendssdirect.dss, started


def once(file, runs):
    timings = []
    for _ in range(runs):
        dss, started = open_script(file)
        dss.Solution.Solve()
        timings.append(1000 * (time.perf_counter() - started))
    return {"ms": min(timings), "id": dss.Circuit.AllNodeNames(), "vmPu": list(dss.Circuit.AllBusMagPu())}


def series(file, steps, stepH, samples):
    dss, _ = open_script(file)
    dss("batchedit energymeter..* enabled=no")
    dss("batchedit monitor..* enabled=no")
    dss(f"set mode=yearly number={steps // samples} stepsize={stepH}h")
    seconds, sampled = 0, []
    for _ in range(samples):
        started = time.process_time()
        dss.Solution.Solve()
        seconds += time.process_time() - started
        taps = {regulator.Name(): regulator.TapNumber() for regulator in dss.RegControls}
        sampled.append({"vmPu": list(dss.Circuit.AllBusMagPu()), "taps": taps})
    return {"ms": 1000 * seconds, "id": dss.Circuit.AllNodeNames(), "sampled": sampled, "version": version("opendssdirect.py")}


def batch(tables, powers, runs, sample):
    import numpy as np
    from power_grid_model import PowerGridModel, initialize_array

    grid = {}
    for kind, rows in tables.items():
        grid[kind] = initialize_array("input", kind, len(rows))
        for field in rows[0]:
            grid[kind][field] = [row[field] for row in rows]
    update = {"asym_load": {field: np.array(values, dtype=float) for field, values in powers.items()}}
    model = PowerGridModel(grid, system_frequency=50)
    timings = []
    for method in ["iterative_current", "newton_raphson"] * runs:
        started = time.perf_counter()
        result = model.calculate_power_flow(
            symmetric=False, update_data=update, calculation_method=method, output_component_types={"node": ["u_pu"]}
        )
        timings.append((1000 * (time.perf_counter() - started), method))
    ms, method = min(timings)
    return {"ms": ms, "method": method, "vmPu": result["node"]["u_pu"][sample].ravel().tolist(), "version": version("power-grid-model")}


request = json.load(sys.stdin)
print(json.dumps({"once": once, "series": series, "batch": batch}[request.pop("task")](**request)))
