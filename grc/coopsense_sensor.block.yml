# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_sensor
label: Sensor
category: '[Coopsense]'
flags: [python]

parameters:
- id: plan
  label: Plan
  dtype: raw
  default: coopsense_plan_0
  options: [coopsense_plan_0, coopsense_plan_1]
- id: index
  label: Sensor Index
  dtype: int
  default: '0'
- id: name
  label: Name
  dtype: string
  default: ''
  hide: ${ 'none' if name else 'part' }
- id: bins
  label: Bins
  dtype: int
  default: '256'
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Freq (Hz)
  dtype: real
  default: '0'
- id: remove_dc
  label: Remove DC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if remove_dc else 'part' }
- id: input_type
  label: Input Type
  dtype: enum
  default: cf32
  options: [cf32, cs16, cs8, cu8]
  option_labels: [Complex Float32, Complex Int16, Complex Int8, Complex UInt8]
  option_attributes:
    port: [complex, sc16, sc8, sc8]
  hide: ${ 'none' if input_type != 'cf32' else 'part' }
- id: blocks_per_report
  label: Blocks per Report
  dtype: int
  default: '0'
  hide: ${ 'none' if blocks_per_report else 'part' }
- id: dwell
  label: Dwell (blocks)
  dtype: int
  default: '0'
  hide: ${ 'none' if dwell else 'part' }
- id: position
  label: Position
  dtype: raw
  default: None
  hide: ${ 'part' if position is None else 'none' }
- id: scale
  label: Full Scale (dBm)
  dtype: raw
  default: None
  hide: ${ 'part' if scale is None else 'none' }

inputs:
- domain: stream
  dtype: ${ input_type.port }

outputs:
- domain: message
  id: reports

asserts:
- ${ companion.is_plan(plan) or not "Plan must be the ID of a Sampling Plan block" }
- ${ index >= 0 }
- ${ 2 <= bins <= 65536 }
- ${ sample_rate > 0 }
- ${ blocks_per_report >= 0 }
- ${ dwell >= 0 }

templates:
  imports: |-
    from gnuradio import coopsense
    from gnuradio.coopsense.blocks import companion
  make: |-
    coopsense.sensor(
        ${plan},
        ${index},
        ${bins},
        sample_rate=${sample_rate},
        center_freq=${center_freq},
        remove_dc=${remove_dc},
        blocks_per_report=${blocks_per_report},
        dwell=${dwell},
        input_type='${input_type}',
        name=${name},
        position=${position},
        scale=${scale})
  callbacks:
  - set_plan(${plan})
  - companion.while_running(self.${id}.set_bins, ${bins})
  - set_sample_rate(${sample_rate})
  - set_center_freq(${center_freq})

documentation: |-
  One sensor: a Coset Selector and a Coset Correlator in one block. It covers every lag alone if the plan hops, has one group or is a duty cycle.

  Input:
  Samples at the full rate, straight from a radio, a recording or a scene. No product spans an rx_time, rx_rate or rx_freq tag.

  Output:
  reports: for a Fusion Center.

  Parameters:
  Plan: the ID of a Sampling Plan block.
  Sensor Index: from 0, and different for every sensor. Sensor s is in group s modulo the number of groups.
  Name: what the live view and the logs call it, beside its index.
  Bins: points in the spectrum. The bin width is the sample rate over this. The fusion center follows it.
  Sample Rate (Hz), Center Freq (Hz): rx_rate and rx_freq tags change them too, and the latest change holds. Give a radio's frequency variable here, since not every source tags a retune. A change starts the average afresh.
  Input Type: integers are scaled to a full scale of 1. UInt8 is an RTL-SDR's own form, with 127.5 for zero. A File Source gives these as Short or Byte with a vector length of 2.
  Remove DC: subtracts the mean of the kept samples. Most radios have a spike at the center frequency that is no signal.
  Blocks per Report: the paper's L. 0 gives ten reports for each second of signal.
  Dwell (blocks): how long a hopping sensor stays on each pattern. 0 chooses it from Bins.
  Position: latitude and longitude, such as (52.0, 4.37). It goes with every report.
  Full Scale (dBm): for the gain in use, or a table such as [(100e6, -12), (1e9, -9)]. If every sensor has one, spectra are in dBm.

  Plan, Bins, Sample Rate and Center Freq can change while running: type a variable's ID in the field.

file_format: 1
