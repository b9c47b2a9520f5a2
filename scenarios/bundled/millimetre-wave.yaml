# At 28 GHz a handset walks past a 1-bit surface, and neither has a perfect clock.
format: 1
duration: 300 ms
ofdm: {subcarriers: 48, spacing: 120 kHz}
user: {total_power: 23 dBm, frequency_error: 0.1 ppm, phase_noise: tr38803}
bs: {csi: tracked, noise_figure: 7 dB}
channel:
  model: physical
  carrier: 28 GHz
  profile: cdl-c
  ris_profile: cdl-d
  delay_spread: 20 ns
  direct_loss: 25 dB
  positions: {bs: [-12, 10, 4], ris: [0, 0, 2.5]}
  waypoints:
    - {at: 0 s, position: [1, 3, 1.5]}
    - {at: 2 s, position: [3.8, 3, 1.5]}
ris:
  elements: 256
  facing: [0, 1, 0]
  blocks: 8
  phase_bits: 1
  ramp_steps: 2
  clock_error: 20 ppm
  adaptive: true
  sensors: [{name: temperature, interval: 10 ms}]
