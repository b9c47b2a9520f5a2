format: 1
frames: 13
measure_after: 4 ms
ofdm: {subcarriers: 16}
user: {power: 20 dBW, frequency_error: 0.01 ppm, phase_noise: 0.1 Hz}
bs: {csi: tracked, block_pilot_interval: 6 ms}
channel: {model: physical, profile: cdl-c, direct_loss: 60 dB}
ris:
  elements: 16
  blocks: 16
  columns: 2
  pitch: [16 cm, 12 cm]
  aim: [100, 0, 0]
  code: none
  phase_bits: 2
  ramp_steps: 4
  timing_offset: 1 us
  clock_error: 20 ppm
  sensors:
    - {name: "=level", file: log.csv, column: level}
timeline:
  - {at: 20 ms, event: power, total_power: 33 dBW}
