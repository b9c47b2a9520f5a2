# A 23 dBm handset behind a wall walks past a 2-bit surface at 5 km/h, and the BS tracks it.
format: 1
duration: 2 s
ofdm: {subcarriers: 300, spacing: 30 kHz}
user: {total_power: 23 dBm}
bs: {csi: tracked}
channel:
  model: physical
  carrier: 3.5 GHz
  profile: C
  direct_loss: 20 dB
  positions: {bs: [0, 0, 25], ris: [100, 20, 6], user: [110, 5, 1.5]}
  waypoints:
    - {at: 0 s, position: [110, 5, 1.5]}
    - {at: 18 s, position: [90, -10, 1.5]}    # 3 s for 30 km/h
ris:
  elements: 256
  blocks: 16
  phase_bits: 2
  ramp_steps: 4
  adaptive: true
  sensors: [{name: temperature, interval: 10 ms}]
