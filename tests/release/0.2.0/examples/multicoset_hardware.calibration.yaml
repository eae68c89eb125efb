# gr-coopsense calibration. In block l, a lane gives gain x signal(l N + coset + skew) + offset.
# Skews are in full-rate samples. Offsets are I and Q, as a share of full scale.
version: 1
block_length: 13
sensors:
  - index: 0
    lanes:
      - coset: 0
        gain: 0.9868102703
        gain_stderr: 0.000357
        skew: -0.009430881969
        skew_stderr: 0.00183
        offset: [0.01092133846, 0.0009902015599]
        offset_stderr: 8.59e-05
      - coset: 1
        gain: 1.011804386
        gain_stderr: 0.000397
        skew: -0.01591583939
        skew_stderr: 0.00225
        offset: [0.006377017067, 0.01698589947]
        offset_stderr: 8.84e-05
      - coset: 3
        gain: 1.040609396
        gain_stderr: 0.000435
        skew: 0.0167654702
        skew_stderr: 0.00273
        offset: [-0.0120567801, -0.0111644705]
        offset_stderr: 9.1e-05
      - coset: 9
        gain: 0.9624585585
        gain_stderr: 0.000518
        skew: 0.008581251162
        skew_stderr: 0.00176
        offset: [-0.02129177441, -0.0144039857]
        offset_stderr: 8.37e-05
