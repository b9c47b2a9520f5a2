"""``python -m benchmarks [NAME ...]`` runs the benchmarks one after another, on an idle machine."""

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
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {min(unknown)}. Choose from {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    module = import_module(f"benchmarks.{name}")
    print(f"## {name}\n\n{module.__doc__}\n{module.measure()[1]}\n", flush=True)
