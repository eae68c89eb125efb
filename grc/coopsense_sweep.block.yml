# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_sweep
label: Sweep
category: '[Coopsense]'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: driver=rtlsdr
- id: low
  label: From (Hz)
  dtype: real
  default: 88e6
- id: high
  label: To (Hz)
  dtype: real
  default: 108e6
- id: more_ranges
  label: More Ranges (Hz)
  dtype: raw
  default: '[]'
  hide: ${ 'none' if more_ranges else 'part' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 2.4e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: '30'
- id: bins
  label: Bins per Tuning
  dtype: int
  default: '256'
- id: listen
  label: Listen (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if listen else 'part' }
- id: averaging
  label: Averaging (s)
  dtype: real
  default: '1'
- id: plan
  label: Plan
  dtype: raw
  default: None
  hide: ${ 'none' if plan else 'part' }
- id: converter
  label: Converter Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if converter else 'part' }

outputs:
- domain: message
  id: spectra
- domain: message
  id: status
  optional: true

asserts:
- ${ 0 <= low < high }
- ${ sample_rate >= 0 }
- ${ 2 <= bins <= 65536 }
- ${ 0 <= listen <= 5 }
- ${ averaging >= 0 }
- ${ plan is None or companion.is_plan(plan) or not "Plan must be None or the ID of a Sampling Plan block" }

templates:
  imports: |-
    from gnuradio import coopsense
    from gnuradio.coopsense.blocks import companion
  make: |-
    coopsense.sweep(
        ${device},
        ${low},
        ${high},
        sample_rate=(${sample_rate}) or None,
        gain=${gain},
        bins=${bins},
        listen=(${listen}) or None,
        averaging=${averaging},
        plan=${plan},
        converter=${converter},
        more_ranges=${more_ranges})
  callbacks:
  - set_averaging(${averaging})

documentation: |-
  Sweeps a band that is wider than one tuning. It is a radio, a sensor and a fusion center in one block. Only Averaging can change while the flowgraph runs.

  Outputs:
  spectra: the panorama, for a Spectrum Sink or an Occupancy Detector.
  status: for the sink's panel.

  Parameters:
  Device: SoapySDR's arguments, to which ppm=35 adds a crystal's error. Radios that share out the tunings are separated by semicolons, as in driver=rtlsdr,index=0; driver=rtlsdr,index=1
  From (Hz), To (Hz): the band.
  More Ranges (Hz): further bands, such as [(430e6, 440e6)].
  Sample Rate (Hz): the middle 75% of it is kept at each tuning. 0 takes the radio's usual rate.
  Gain (dB): the same for all the radios.
  Bins per Tuning: the bin width is the sample rate over this.
  Listen (s): the time at each tuning. 0 gives 0.1 s, or down to 0.01 s in a wide sweep.
  Averaging (s): each tuning averages its visits of so many seconds, and at least the latest. 0 averages all of them.
  Plan: None keeps every sample. Otherwise, the ID of a Sampling Plan that is a duty cycle, hops or has one group.
  Converter Offset (Hz): what an up-converter adds, such as 125e6, or an LNB, such as -9750e6. For an RTL-SDR's direct sampling, add direct_samp=2 to Device.

file_format: 1
