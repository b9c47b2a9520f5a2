# CSI from real pilots at walking speed: rare ones per element, frequent ones per block.
format: 1
duration: 2 s
user: {power: 10 dBW}
bs: {csi: estimated, csi_interval: 200 ms, block_pilot_interval: 20 ms}
channel: {speed: 3 km/h, coherence_time: 200 ms}
ris:
  blocks: 10
  sensors:
    - {name: temperature, interval: 60 s, speedup: 3000}
