# SPDX-License-Identifier: GPL-3.0-or-later
# Written by derive.py. Edit coopsense_fusion_center.block.yml instead.
id: coopsense_ls_fusion
label: LS Fusion
category: '[Coopsense]'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: coopsense_plan_0
  options: [coopsense_plan_0, coopsense_plan_1]
- id: method
  label: Method
  dtype: raw
  default: "'ls'"
  options: ["'ls'", "'ml'", "'paper'"]
  option_labels: [Least squares, Maximum likelihood, As in the paper]
- id: window
  label: Window
  dtype: raw
  default: "'hann'"
  options: ["'hann'", "'hamming'", "'blackman'", "'blackmanharris'", "'flattop'", "'boxcar'"]
  option_labels: [Hann, Hamming, Blackman, Blackman-Harris, Flat top, Rectangular]
  hide: ${ 'part' if method == 'paper' or window == 'hann' else 'none' }
- id: averaging
  label: Averaging (s)
  dtype: real
  default: '2'
  options: ['0.2', '0.5', '1', '2', '5', '10', '60', '0']
  option_labels: [Last 0.2 s, Last 0.5 s, Last 1 s, Last 2 s, Last 5 s, Last 10 s, Last 60 s, All so far]
- id: combine
  label: Combine
  dtype: raw
  default: "'mean'"
  options: ["'mean'", "'robust'"]
  option_labels: [Mean, Robust]
  hide: ${ 'part' if combine == 'mean' else 'none' }
- id: by_sensor
  label: By Sensor
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if by_sensor else 'part' }
- id: equalize
  label: Equalize Gains
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if equalize else 'part' }
- id: calibration
  label: Calibration File
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: panorama
  label: Panorama
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if panorama else 'part' }
- id: bins
  label: Bins
  dtype: int
  default: '0'
  hide: ${ 'none' if bins else 'part' }
- id: sample_rate
  label: Only Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if sample_rate else 'part' }
- id: center_freq
  label: Only Freq (Hz)
  dtype: raw
  default: None
  hide: ${ 'none' if center_freq is not None else 'part' }
- id: interval
  label: Interval (s)
  dtype: real
  default: '0.05'
  hide: part
- id: stale_after
  label: Stale After (s)
  dtype: real
  default: '10'
  hide: part

inputs:
- domain: message
  id: reports

outputs:
- domain: message
  id: spectra
- domain: message
  id: status
  optional: true

asserts:
- ${ companion.is_plan(plan) or not "Plan must be the ID of a Sampling Plan block" }
- ${ method in ('ls', 'ml', 'paper') or callable(method) or ':' in method }
- ${ combine in ('mean', 'robust') }
- ${ averaging >= 0 }
- ${ bins == 0 or 2 <= bins <= 65536 }
- ${ sample_rate is None or sample_rate > 0 }
- ${ interval > 0 }
- ${ stale_after > 0 }

templates:
  imports: |-
    from gnuradio import coopsense
    from gnuradio.coopsense.blocks import companion
    <%
    try:
        from gnuradio.coopsense.blocks.canvas import preamble
    except ImportError:  # Companion can still open the file
        preamble = str
    %>${ preamble() }
  make: |-
    coopsense.ls_fusion(
        ${plan},
        ${method},
        (${bins}) or None,
        ${window},
        averaging=${averaging},
        equalize=${equalize},
        sample_rate=${sample_rate or None},
        center_freq=${center_freq or None},
        interval=${interval},
        stale_after=${stale_after},
        combine=${combine},
        by_sensor=${by_sensor},
        calibration=(${calibration}) and companion.locate(${calibration}, flowgraph_folder),
        panorama=${panorama})
  callbacks:
  - set_plan(${plan})
  - companion.while_running(self.${id}.set_bins, (${bins}) or None)
  - set_method(${method})
  - set_window(${window})
  - set_averaging(${averaging})
  - set_equalize(${equalize})
  - set_combine(${combine})
  - set_by_sensor(${by_sensor})
  - companion.while_running(self.${id}.set_calibration, (${calibration}) and companion.locate(${calibration}, flowgraph_folder))
  - set_sample_rate(${sample_rate})
  - set_center_freq(${center_freq})

documentation: |-
  Puts the lags of all the groups together, and turns them into a spectrum. It waits until every lag is covered, and never mixes plans, rates or frequencies.

  Input:
  reports: wire all the sensors or aggregators to this one port.

  Outputs:
  spectra: density in full-scale²/Hz, with a standard error for each bin.
  status (optional): which sensors are alive and what is awaited, for the Spectrum Sink.

  Parameters:
  Plan: the ID of a Sampling Plan block.
  Method: least squares ('ls') estimates what Welch's method would at the full rate. Maximum likelihood ('ml') is never negative, and is better beside strong signals. The paper's method ('paper') has 2N-1 bins and no window. For an estimator of your own, the function f in mine.py beside the flowgraph, type 'mine:f'.
  Window: any that SciPy knows, such as ('kaiser', 8). A duty cycle has its own, in the plan.
  Averaging (s): how much recent signal to average, in linear power. Type any number of seconds. 0 is everything so far, which suits a recording.
  Combine: the mean ('mean') adds up all the sensors. Robust ('robust') weighs each by its own noise floor, and leaves out the faulty.
  By Sensor: adds each sensor's own spectrum, for the live view, the files and an Occupancy Detector's Rule. The plan must hop, have one group or be a duty cycle.
  Equalize Gains: scales each sensor to the mean power of them all.
  Calibration File: from "coopsense calibrate". It undoes the gain, skew and offset of each lane of multi-coset hardware, whose plan must be Fixed. A relative path starts at the flowgraph's folder.
  Panorama: joins the tunings of sensors that sweep into one wide spectrum.
  Bins: 0 follows the sensors. It can be fewer than theirs.
  Only Rate (Hz), Only Freq (Hz): refuse reports of any other. None follows most of the live sensors.
  Interval (s): the least time between spectra.
  Stale After (s): the silence after which a sensor counts as gone.

  All but Panorama, Interval and Stale After can change while running: type a variable's ID in the field. The live view has buttons for Method, Window and Averaging.

file_format: 1
