# A first scene: every sensor sees the same three users, 10 to 20 dB above the noise.
# Bands are in cycles per sample. At 1 MS/s, 0.1 is 100 kHz above the centre frequency.
version: 1
noise_db: -30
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
