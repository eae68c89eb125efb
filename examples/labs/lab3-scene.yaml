# Three users of about equal power. The lab switches the fading on and off.
version: 1
noise_db: -30
delay_samples: 100k  # so far apart that no two sensors see the same stretch of signal
taps: 63
users:
  - band: [-0.38, -0.24]
    density_db: -17
  - band: [-0.05, 0.05]
    density_db: -15
  - band: [0.20, 0.36]
    density_db: -18
