# The link computed sample by sample in the time domain, with its samples saved as SigMF.
format: 1
frames: 50
channel: {waveform: true}
output: {sigmf: true}
