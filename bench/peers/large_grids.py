"""Matrices, checks and peers for generated grids. It reads their files with pyarrow, and shares no code with Busbar."""
import json
import sys
import time

import numpy as np
import pyarrow.feather
import scipy.sparse


class Grid:
    """A generated grid: ids count from 1, the base is 1 MVA, and branches are series impedances."""

    def __init__(self, file):
        table = pyarrow.feather.read_table(file, memory_map=True)
        column = lambda name: np.concatenate([chunk.flatten().to_numpy() for chunk in table[name].chunks])
        self.size = len(column("buses.type"))
        self.a, self.b = column("branches.from") - 1, column("branches.to") - 1
        self.z = column("branches.rPu") + 1j * column("branches.xPu")
        self.sources, self.source_pu = column("generators.bus") - 1, column("generators.vmSetPu")[0]
        self.customers, self.power = column("loads.bus") - 1, column("loads.pMw") + 1j * column("loads.qMvar")

    def total(self, buses, values):
        return np.bincount(buses, values.real, self.size) + 1j * np.bincount(buses, values.imag, self.size)

    def system(self, real):
        """The linear power flow in the file's bus order, for each voltage's drop below the sources'."""
        y = 1 / self.z.real if real else 1 / self.z
        load = self.total(self.customers, self.power.real if real else self.power.conj())
        diagonal = self.total(self.a, y) + self.total(self.b, y) + load
        if real:
            diagonal, load = diagonal.real, load.real
        free = np.ones(self.size, bool)
        free[self.sources] = False
        kept = free[self.a] & free[self.b]
        a, b, y, own = self.a[kept], self.b[kept], -y[kept], np.arange(self.size, dtype=np.int32)
        entries = (np.concatenate([y, y, diagonal]), (np.concatenate([a, b, own]), np.concatenate([b, a, own])))
        return scipy.sparse.csr_matrix(entries), load * self.source_pu


def voltages(file):
    magnitude, angle = np.fromfile(file).reshape(2, -1)
    return magnitude * np.exp(1j * np.radians(angle))


def write_matrix(grid, out, real):
    matrix, b = grid.system(real)
    with open(out, "wb") as file:
        for array in (np.int32([grid.size]), matrix.indptr, matrix.indices, matrix.data, b):
            array.tofile(file)


def check(grid, exact, linear, klu):
    """Kirchhoff's current law at every bus, branch by branch; and the linear answer against KLU's."""
    v = voltages(exact)
    current = (v[grid.a] - v[grid.b]) / grid.z
    mismatch = v * (grid.total(grid.a, current) - grid.total(grid.b, current)).conj() + grid.total(grid.customers, grid.power)
    mismatch[grid.sources] = v[grid.sources] - grid.source_pu
    difference = grid.source_pu - np.fromfile(klu, complex) - voltages(linear)
    return {"mismatchPu": abs(mismatch).max(), "differencePu": abs(difference).max()}


def run_pyamg(grid, real, klu):
    import pyamg

    matrix, b = grid.system(real)
    started, residuals = time.perf_counter(), []
    if real:
        solver = pyamg.ruge_stuben_solver(matrix, CF=("RS", {"second_pass": True}))
    else:
        solver = pyamg.smoothed_aggregation_solver(matrix, symmetry="symmetric", strength=("symmetric", {"theta": 0.08}))
    x = solver.solve(b, tol=1e-10, accel="cg" if real else "bicgstab", maxiter=500, residuals=residuals)
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "iterations": len(residuals) - 1, "differencePu": abs(x - np.fromfile(klu, x.dtype)).max()}


def run_power_grid_model(grid, exact):
    """All at one rated voltage, which gives the same equations in per unit."""
    import resource

    import power_grid_model as pgm

    volts, data, first_id = 1e3, {}, 0
    for kind, count, columns in (
        ("node", grid.size, {"u_rated": volts}),
        ("line", len(grid.z), dict(from_node=grid.a, to_node=grid.b, from_status=1, to_status=1, r1=grid.z.real, x1=grid.z.imag, c1=0, tan1=0)),
        ("source", len(grid.sources), dict(node=grid.sources, status=1, u_ref=grid.source_pu, sk=1e20)),
        ("sym_load", len(grid.power), dict(node=grid.customers, status=1, type=0, p_specified=1e6 * grid.power.real, q_specified=1e6 * grid.power.imag)),
    ):
        data[kind] = pgm.initialize_array("input", kind, count)
        for name, values in {"id": np.arange(first_id, first_id + count), **columns}.items():
            data[kind][name] = values
        first_id += count
    answer = {}
    for method in ("linear", "newton_raphson"):
        started = time.perf_counter()
        result = pgm.PowerGridModel(data).calculate_power_flow(calculation_method=method, output_component_types=["node", "line"])
        answer[method] = time.perf_counter() - started
        magnitudes = result["node"]["u_pu"].copy()
        del result
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1.024e-3
    return {**answer, "peakMb": peak_mb, "differencePu": abs(magnitudes - abs(voltages(exact))).max()}


request = json.load(sys.stdin)
task = {"matrix": write_matrix, "check": check, "pyamg": run_pyamg, "pgm": run_power_grid_model}[request.pop("task")]
print(json.dumps(task(Grid(request.pop("file")), **request)))
