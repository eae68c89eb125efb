# gr-coopsense calibration. In block l, a lane gives gain x signal(l N + coset + skew) + offset.
# Skews are in full-rate samples. Offsets are I and Q, as a share of full scale.
version: 1
block_length: 7
warnings:
  - "this signal does not determine the skews of sensors 0, 1, so they are left at 0. Noise does not, nor does a signal near the centre frequency: use a tone, or a signal 20 dB or more above the floor, far from the centre"
sensors:
  - index: 0
    lanes:
      - coset: 0
        gain: 0.9731871207
        gain_stderr: 0.00746
        skew: 0.0
        skew_stderr: unknown
        offset: [0.003779289964, 0.0005799021734]
        offset_stderr: 0.000571
      - coset: 1
        gain: 1.006166711
        gain_stderr: 0.00772
        skew: 0.0
        skew_stderr: unknown
        offset: [0.002602702734, 0.005344402574]
        offset_stderr: 0.000623
      - coset: 3
        gain: 1.02125384
        gain_stderr: 0.00843
        skew: 0.0
        skew_stderr: unknown
        offset: [-0.003248273263, -0.003448226966]
        offset_stderr: 0.000677
  - index: 1
    lanes:
      - coset: 0
        gain: 0.9942228548
        gain_stderr: 0.00765
        skew: 0.0
        skew_stderr: unknown
        offset: [0.007778356902, -0.001504941039]
        offset_stderr: 0.000574
      - coset: 1
        gain: 0.9960433248
        gain_stderr: 0.00892
        skew: 0.0
        skew_stderr: unknown
        offset: [0.005303521696, 0.001195065962]
        offset_stderr: 0.00057
      - coset: 3
        gain: 1.00980619
        gain_stderr: 0.00774
        skew: 0.0
        skew_stderr: unknown
        offset: [0.009686457613, -0.007835455913]
        offset_stderr: 0.000628
