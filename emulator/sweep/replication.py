"""One run of a sweep, as a worker does it."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from emulator.results.metrics import measurements
from emulator.results.tables import Row, TelemetryRow
from emulator.sweep.engine.jobs import InputFile, Job, Values, file_digest
from scenarios.document.keys import dotted
from scenarios.inputs import input_files
from scenarios.loading import load_scenario
from scenarios.schema.scenario import Scenario
from scenarios.streams import generator


def run_seed(seed: int, replication: int) -> int:
    """Return a replication's seed. It is the same at every point, and the first is ``seed``.

    The others are scattered, so that sweeps with neighbouring seeds share no runs.
    """
    if not replication:
        return seed
    return int(generator(seed, f"replication {replication}").integers(10**15))


def job_of(scenario: Scenario) -> Job:
    """Return the job that replicates ``scenario``. Its files count by content, not by name."""
    files = {dotted(key): InputFile(path, file_digest(path)) for key, path in input_files(scenario)}
    left_out: Any = {
        **dict.fromkeys(("name", "sweep", "replications", "stop_when"), True),
        "channel": {"file": True, **{link: {"file"} for link in scenario.channel.stored_links()}},
        "ris": {"sensors": {"__all__": {"file"}}},
    }
    settings = scenario.model_dump(mode="json", exclude_unset=True, exclude=left_out)
    return Job(replicate, settings | {"seed": scenario.seed}, files)


def replicate(settings: dict[str, Any], replication: int, paths: Mapping[str, Path]) -> Values:
    """Emulate one replication, with no files written, and return its measurements."""
    # Only workers pay for loading the kernels.
    from emulator.assembly.network import Network
    from emulator.results.recorder import Recorder

    latencies: dict[str, list[float]] = defaultdict(list)

    class LatencyRecorder(Recorder):
        def row(self, row: Row) -> None:
            if isinstance(row, TelemetryRow):
                latencies[row.sensor].append(round(row.delivered_s - row.sampled_s, 9))

    seed = run_seed(settings["seed"], replication)
    recorder = LatencyRecorder()
    network = Network(load_scenario(settings, {**paths, "seed": seed}), recorder=recorder)
    network.run()
    return measurements(network.summary(), latencies)
