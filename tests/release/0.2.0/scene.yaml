# gr-coopsense scene. Frequencies are in cycles per sample.
version: 1
noise_db: -28.0
fading: rician
rician_k_db: 9.0
redraw_samples: 5000
delay_samples: 11
gain_error_db: 1.0
frequency_error: 0.001
dc_offset_db: -45.0
taps: 255
seed: 5
users:
- band: [0.1, 0.25]
  density_db: -12.0
- band: [-0.3, -0.2]
  density_db: -15.0
  path_loss_db: 3.0
  on_samples: 900
  off_samples: 300
  start: 7
  name: b
