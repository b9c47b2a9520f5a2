"""``python -m benchmarks [NAME ...]`` runs the benchmarks one after another, on an idle machine."""

import subprocess
import sys
from importlib import import_module

NAMES = (
    "link_speed",
    "optimizers",
    "scaling",
    "startup",
    "long_log",
    "report_size",
    "workers",
    "protocol",
    "fast_forward",
    "forecast",
    "detection",
    "phase_rates",
    "telemetry_weight",
    "measured_surface",
    "cdl",
    "scatter",
    "intervals",
    "tracking",
    "ramp",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}")
if len(names := sys.argv[1:] or NAMES) == 1:
    module = import_module(f"benchmarks.{names[0]}")
    print(f"## {names[0]}\n\n{module.__doc__}\n{module.measure()[1]}\n", flush=True)
else:
    # A command's peak memory starts from its parent's, so each benchmark gets a new process.
    for name in names:
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
