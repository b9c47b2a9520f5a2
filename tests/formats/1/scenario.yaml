format: 1
frames: 12
ofdm: {subcarriers: 16}
user: {power: 20 dBW}
ris:
  elements: 16
  blocks: 16
  code: none
  sensors:
    - {name: "=level", file: log.csv, column: level}
timeline:
  - {at: 20 ms, event: power, power: 21 dBW}
