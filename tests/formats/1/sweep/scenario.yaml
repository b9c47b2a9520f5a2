# Resolved by frm-emu. Running this file repeats the results beside it.
format: 1
frames: 12
ofdm:
  subcarriers: 16
user:
  power: 20 dBW
ris:
  elements: 16
  blocks: 16
  code: none
  sensors:
  - name: =level
    file: inputs/b9f3c00b115679e1-log.csv
    column: level
timeline:
- at: 20 ms
  event: power
  power: 21 dBW
replications: 2
scheme: frm
sweep:
  scheme: [frm, orm]
