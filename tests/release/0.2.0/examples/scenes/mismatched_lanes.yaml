# The users of three_users.yaml, through 13 slow converters that do not match.
# Use it with a fixed plan of N=13.
version: 2
noise_db: -30
lanes: {count: 13, gain_error: 5%, skew: 0.1, offset: 3%, jitter: 0.001, bits: 12}
users:
  - name: wide
    band: [-0.35, -0.15]
    density_db: -16
  - name: narrow
    band: [0.08, 0.12]
    density_db: -10
  - name: distant
    band: [0.25, 0.35]
    density_db: -10
    path_loss_db: 10
