# A room of uncalibrated receivers, each with its own gain, tuning error and DC spike.
# Compare a fixed plan with a hopping one, and try DC removal.
version: 1
noise_db: -30
fading: rician
rician_k_db: 6
delay_samples: 1000
gain_error_db: 6
frequency_error: 0.005  # 5 kHz at 1 MS/s
dc_offset_db: -28
seed: 1
users:
  - band: [-0.30, -0.20]
    density_db: -15
  - band: [0.10, 0.25]
    density_db: -20
