# A real surface: 2-bit phases, reflection loss, a ramp of their four steps and a timing offset.
format: 1
duration: 1 s
user: {power: 10 dBW}
ris:
  phase_bits: 2
  reflection_loss: 1 dB
  ramp_steps: 4
  timing_offset: 500 ns
  adaptive: true
  sensors:
    - {name: temperature, interval: 60 s, speedup: 3000}
