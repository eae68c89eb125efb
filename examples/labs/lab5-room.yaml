# The classroom. Do not read on until you have found the users from the spectrum.
version: 1
noise_db: -30
gain_error_db: 6
frequency_error: 0.002
dc_offset_db: -26
delay_samples: 1000
seed: 3
users:
  - band: [-0.36, -0.24]
    density_db: -17
  - band: [0.08, 0.14]
    density_db: -14
  - band: [0.28, 0.38]
    density_db: -23
