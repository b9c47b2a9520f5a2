# A control channel that loses 30% of its messages in bursts, and reorders the rest.
format: 1
duration: 2 s
control: {latency: 1 ms, jitter: 5 ms, loss: 30%, burst: 3, bit_rate: 500 kbit/s}
ris:
  sensors:
    - {name: temperature, interval: 60 s, speedup: 6000}
