# gr-coopsense scene. Frequencies are in cycles per sample.
version: 2
noise_db: -40.0
fading: none
rician_k_db: 6.0
redraw_samples: 0
delay_samples: 0
gain_error_db: 0.0
frequency_error: 0.0
dc_offset_db: none
taps: 255
seed: 0
lanes: {count: 7, gain_error: 0.03, skew: 0.05, offset: 0.01, jitter: 0.001, bits: 12}
users:
- band: [0.1, 0.25]
  density_db: -12.0
