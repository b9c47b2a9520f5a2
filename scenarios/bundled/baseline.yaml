# The paper's link at its default sizes, uploading one day of a synthetic temperature log.
format: 1
seed: 1
frames: 200                  # or duration: 10 s
scheme: frm                  # frm | orm | ris (beamforming only) | none
ofdm: {subcarriers: 32, spacing: 15 kHz, symbols_per_frame: 14}
user: {power: 5 dBW, modulation: qpsk}
bs: {antennas: 8, noise: -60 dBW, optimizer: rao, detector: bmp}
channel: {model: paper, coherence_time: 100 ms}
control: {latency: 1 ms, loss: 0.0}
ris:
  elements: 80
  blocks: 20
  sensors:
    - name: temperature
      file: synthetic_roof.csv   # relative to this file
      column: T (degC)
      resolution: 0.01
      speedup: 400000            # seconds of the log per emulated second
