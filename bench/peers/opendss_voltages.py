"""OpenDSS's answers for a list of scripts, for the tests in test/conformance/ and the fixture that they keep."""

import json
import sys

import numpy as np
import opendssdirect


def state(dss):
    volts = np.array(dss.Circuit.AllBusVolts()).view(complex)
    return {
        "id": dss.Circuit.AllNodeNames(),
        "vmPu": list(dss.Circuit.AllBusMagPu()),
        "vaDeg": np.degrees(np.angle(volts)).tolist(),
        "taps": {regulator.Name(): regulator.TapNumber() for regulator in dss.RegControls},
        "sourceKw": -dss.Circuit.TotalPower()[0],
    }


def solve(job):
    dss = opendssdirect.dss.NewContext()  # settings such as the earth model outlive Clear
    dss(f'redirect "{job["file"]}"')
    dss("set tolerance=1e-10 maxiterations=5000 maxcontroliter=200")
    if "steps" not in job:
        dss("solve")
        return {"converged": dss.Solution.Converged(), **state(dss)}
    dss(f"set mode=daily number=1 stepsize={job['stepH']}h")
    steps = []
    for _ in range(job["steps"]):
        dss.Solution.Solve()
        if not dss.Solution.Converged() or not np.isfinite(dss.Circuit.AllBusMagPu()).all():
            break
        steps.append(state(dss))
    return steps


print(json.dumps([solve(job) for job in json.load(sys.stdin)]))
