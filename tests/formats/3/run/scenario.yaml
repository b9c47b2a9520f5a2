# Resolved by frm-emu. Running this file repeats the results beside it.
format: 1
seed: 1
frames: 13
measure_after: 4 ms
fast_forward: false
sampling:
  windows: 400
scheme: frm
ofdm:
  subcarriers: 16
  spacing: 15 kHz
  symbols_per_frame: 14
user:
  power: 20 dBW
  modulation: qpsk
  code: none
  frequency_error: 0.01 ppm
  phase_noise: 0.1 Hz
  traffic:
    model: saturated
    interval: 10 ms
    on_time: 100 ms
    off_time: 100 ms
    random: false
bs:
  antennas: 8
  noise: thermal
  noise_figure: 5 dB
  detector: bmp
  optimizer: rao
  telemetry_weight: 0.0
  optimize_time: 1 ms
  reoptimize: coherence
  reoptimize_period: 1 s
  reoptimize_threshold: 3 dB
  csi: tracked
  block_pilot_interval: 6 ms
  pilot_repeats: 1
channel:
  form: auto
  zero_subcarrier: first
  direct:
    index: {}
    conjugate: false
    gain: 0 dB
  user_ris:
    index: {}
    conjugate: false
    gain: 0 dB
  ris_bs:
    index: {}
    conjugate: false
    gain: 0 dB
  model: physical
  coherence_time: 100 ms
  waypoints: []
  positions:
    bs: [0 m, 0 m, 50 m]
    user: [50 m, 0 m, 0 m]
  carrier: 915 MHz
  waveform: false
  profile: cdl-c
  ris_profile: D
  delay_spread: 100 ns
  direct_exponent: 3.5
  direct_loss: 60 dB
control:
  latency: 1 ms
  jitter: 0 s
  bit_rate: 1 Mbit/s
  loss: 0.0
  timeout: 100
ris:
  elements: 16
  blocks: 16
  columns: 2
  pitch: [160 mm, 120 mm]
  aim: [100 m, 0 m, 0 m]
  element_pattern: cosine
  code: none
  repetition: 1
  adaptive: false
  arq: true
  arq_window: 256
  boot_time: 0 s
  on_failure: hold
  phase_bits: 2
  reflection_loss: 0 dB
  min_amplitude: 1.0
  ramp_steps: 4
  timing_offset: 1 us
  clock_error: 20 ppm
  sensors:
  - column: level
    sort: false
    missing: []
    where: {}
    name: =level
    file: inputs/b9f3c00b115679e1-log.csv
    speedup: 1.0
    resolution: 0.01
    priority: 0
    queue: 1024
    queue_policy: drop_oldest
timeline:
- at: 20 ms
  event: power
  total_power: 33 dBW
output:
  trace: false
  sigmf: false
  channels: false
parameters: {}
sweep: {}
replications: 5
metrics: []
stop_when:
  metrics: [user_ber, ris_ber]
  min_replications: 10
