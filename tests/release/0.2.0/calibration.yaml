# gr-coopsense calibration. In block l, a lane gives gain x signal(l N + coset + skew) + offset.
# Skews are in full-rate samples. Offsets are I and Q, as a share of full scale.
version: 1
block_length: 7
sensors:
  - index: 0
    lanes:
      - coset: 0
        gain: 0.9845499718
        gain_stderr: 0.00119
        skew: -0.003923155183
        skew_stderr: 0.00111
        offset: [0.003932142874, 0.0007036655668]
        offset_stderr: 0.00181
      - coset: 1
        gain: 0.9996197993
        gain_stderr: 0.00116
        skew: -0.004441245528
        skew_stderr: 0.00136
        offset: [0.002177318641, 0.005927018881]
        offset_stderr: 0.00185
      - coset: 3
        gain: 1.016078791
        gain_stderr: 0.00126
        skew: 0.00836440071
        skew_stderr: 0.00111
        offset: [-0.004103005647, -0.003801117232]
        offset_stderr: 0.00188
  - index: 1
    lanes:
      - coset: 0
        gain: 1.000291884
        gain_stderr: 0.00133
        skew: 0.005836511046
        skew_stderr: 0.00109
        offset: [0.008126392084, -0.001498388117]
        offset_stderr: 0.00182
      - coset: 1
        gain: 0.9982968844
        gain_stderr: 0.00172
        skew: 0.01857315381
        skew_stderr: 0.00106
        offset: [0.005358911602, 0.001277384626]
        offset_stderr: 0.00182
      - coset: 3
        gain: 1.001413724
        gain_stderr: 0.00139
        skew: -0.02440966486
        skew_stderr: 0.00109
        offset: [0.009404724133, -0.008459567856]
        offset_stderr: 0.00183
