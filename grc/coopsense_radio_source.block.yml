# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_radio_source
label: Radio Source
category: '[Coopsense]'
flags: [python, throttle]

parameters:
- id: device
  label: Device
  dtype: string
  default: driver=rtlsdr
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 2.4e6
- id: center_freq
  label: Center Freq (Hz)
  dtype: real
  default: 100e6
- id: gain
  label: Gain (dB)
  dtype: raw
  default: '30'
- id: ppm
  label: Crystal Error (ppm)
  dtype: real
  default: '0'
  hide: ${ 'none' if ppm else 'part' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if bandwidth else 'part' }
- id: antenna
  label: Antenna
  dtype: string
  hide: ${ 'none' if antenna else 'part' }
- id: converter
  label: Converter Offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if converter else 'part' }
- id: output_type
  label: Output Type
  dtype: enum
  default: cf32
  options: [cf32, cs16, cs8, cu8]
  option_labels: [Complex Float32, Complex Int16, Complex Int8, Complex UInt8]
  option_attributes:
    port: [complex, sc16, sc8, sc8]
  hide: ${ 'none' if output_type != 'cf32' else 'part' }

inputs:
- domain: message
  id: cmd
  optional: true

outputs:
- domain: stream
  dtype: ${ output_type.port }

asserts:
- ${ sample_rate > 0 }
- ${ bandwidth >= 0 }

templates:
  imports: from gnuradio import coopsense
  make: |-
    coopsense.radio_source(
        ${device},
        ${sample_rate},
        ${center_freq},
        gain=${gain},
        ppm=${ppm},
        bandwidth=(${bandwidth}) or None,
        antenna=(${antenna}) or None,
        converter=${converter},
        output_type='${output_type}')
  callbacks:
  - set_center_freq(${center_freq})
  - set_gain(${gain})

documentation: |-
  Any SoapySDR receiver, such as an RTL-SDR or a HackRF. It refuses a setting that the radio cannot take, logs what the radio really uses, and ends with an error if the radio is unplugged.

  Input:
  cmd: a dictionary with "freq" retunes it, as from a Joined Sensor or a Channel Selector.

  Output:
  Complex samples. The first, and the first after each overflow or change, carries rx_rate and rx_freq tags, so a Sensor needs no frequency of its own. Samples from before a change are dropped.

  Parameters:
  Device: SoapySDR's arguments. Among several radios, add serial=00000002, or index=1 for the second.
  Sample Rate (Hz): it cannot change while the flowgraph runs.
  Center Freq (Hz), Gain (dB): both can. A gain of "auto", in quotes, turns on the radio's AGC.
  Crystal Error (ppm): by how much the radio's crystal is fast, as for rtl_sdr.
  Bandwidth (Hz): that of the analogue filter. 0 lets the driver match it to the rate.
  Antenna: the port's name. Empty leaves it to the driver.
  Converter Offset (Hz): what an up-converter adds, such as 125e6, or an LNB, such as -9750e6. For an RTL-SDR's direct sampling, add direct_samp=2 to Device.
  Output Type: the radio's own format saves CPU, with a Sensor of the same Input Type. It is UInt8 on an RTL-SDR, Int8 on a HackRF, and Int16 on most others.

file_format: 1
