# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_scene_source
label: Simulated Scene
category: '[Coopsense]'
flags: [throttle, python]

parameters:
- id: source
  label: Scene
  dtype: enum
  default: unfaded
  options: [unfaded, paper, file, typed]
  option_labels: [Six users without fading, The paper's six users, File, Typed in]
- id: path
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if source == 'file' else 'all' }
- id: scene
  label: Users and Noise
  dtype: raw
  default: coopsense.Scene([coopsense.User(band=(0.1, 0.2), density_db=-15)], noise_db=-30)
  hide: ${ 'part' if source == 'typed' else 'all' }
- id: fading
  label: Fading
  dtype: raw
  default: None
  options: [None, "'none'", "'rayleigh'", "'rician'"]
  option_labels: [As in the scene, None, Rayleigh, Rician]
  hide: ${ 'none' if fading else 'part' }
- id: redraw
  label: Redraw (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if redraw is not None else 'part' }
- id: changes
  label: Changes
  dtype: raw
  default: '{}'
  hide: ${ 'none' if changes else 'part' }
- id: sensors
  label: Sensors
  dtype: int
  default: '1'
- id: index
  label: First Index
  dtype: int
  default: '0'
  hide: ${ 'none' if index else 'part' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: center_freq
  label: Center Freq (Hz)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: ${ 'none' if seed is not None else 'part' }
- id: length
  label: Length (samples)
  dtype: int
  default: '0'
  hide: ${ 'none' if length else 'part' }
- id: realtime
  label: Real Time
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if not realtime else 'part' }
- id: stream_input
  label: Stream Input
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: reference_mean
  label: Reference
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [What these sensors see, Mean over all fading]
  hide: part
- id: reference_bins
  label: Reference Bins
  dtype: int
  default: '1024'
  hide: part
- id: reference_window
  label: Reference Window
  dtype: raw
  default: None
  options: [None, "'hann'"]
  option_labels: [None, Hann]
  hide: part
# A newly placed block cannot see its own imports yet, but its parameters can.
- id: companion
  label: Helpers
  dtype: raw
  default: companion
  hide: all
- id: check
  label: Scene
  dtype: ${ companion.check_scene(vars()) }
  default: ''
  hide: all

inputs:
- domain: stream
  dtype: complex
  hide: ${ stream_input != 'True' }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ min(sensors or 1, 4096) }
- domain: message
  id: reference
  optional: true
- domain: message
  id: overlap
  optional: true
  hide: ${ stream_input != 'True' }

asserts:
- ${ 1 <= sensors <= 4096 }
- ${ index >= 0 }
- ${ sample_rate > 0 }
- ${ seed is None or seed >= 0 }
- ${ length >= 0 }
- ${ 2 <= reference_bins <= 65536 }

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
    coopsense.scene_source(
        companion.changed_scene(
            ${ scene if source == 'typed' else 'coopsense.load_scene(companion.locate(' + path + ', flowgraph_folder))' if source == 'file' else "companion.PRESET_SCENES['%s']" % source },
            ${fading or None},
            ${redraw or None},
            ${changes or None}),
        sensors=${sensors},
        sample_rate=${sample_rate},
        center_freq=${center_freq},
        index=${index},
        seed=${seed or None},
        length=${length},
        realtime=${realtime},
        reference_bins=${reference_bins},
        reference_window=${reference_window},
        reference_mean=${reference_mean},
        stream_input=${stream_input})
  callbacks:
  - |-
    self.${id}.set_scene(companion.changed_scene(${ scene if source == 'typed' else 'coopsense.load_scene(companion.locate(' + path + ', flowgraph_folder))' if source == 'file' else "companion.PRESET_SCENES['%s']" % source }, ${fading or None}, ${redraw or None}, ${changes or None}))
  - set_sample_rate(${sample_rate})
  - set_center_freq(${center_freq})
  - set_seed(${seed})
  - set_realtime(${realtime})

documentation: |-
  Simulated transmitters, channels and receivers, whose spectrum is known exactly. It paces itself, so it needs no Throttle.

  Outputs:
  One stream of complex samples for each sensor, tagged with rx_rate and rx_freq.
  reference (optional): the true spectrum, for the Spectrum Sink to overlay. It is sent again after every change.
  overlap (optional): with a Stream Input, its time to vacate and its overlap with the users, for the Spectrum Sink.

  Parameters:
  Scene: the paper's, without or with its Rayleigh fading, a YAML file, or a coopsense.Scene typed into Users and Noise. Bands are in cycles per sample, and densities in dBFS per cycle/sample.
  File: a relative path starts at the flowgraph's folder.
  Fading: replaces the scene's own. With fading, fixed groups each see a different spectrum, and the estimate is distorted unless the plan hops or the groups are large.
  Redraw (samples): how long each draw of the fading lasts. 0 holds the first, and None is as in the scene.
  Changes: any other settings of the scene, such as {'noise_db': -20, 'gain_error_db': 3, 'dc_offset_db': -30}. {'lanes': {'count': 13, 'gain_error': 0.03, 'skew': 0.05, 'offset': 0.01}} simulates mismatched converters.
  Sensors: the number of outputs.
  First Index: the first output's sensor index.
  Sample Rate (Hz), Center Freq (Hz): the bands move with them.
  Seed: None keeps the scene's own.
  Length (samples): the flowgraph ends after this many. 0 never ends.
  Real Time: No gives samples as fast as they are taken.
  Stream Input: adds an input, whose samples are one more transmitter. Each sensor hears it with its own fading, gain and frequency error.
  Reference: with these sensors' own fading and faults, or the mean over all fading.
  Reference Bins, Reference Window: None gives the density itself. The fusion center's bins and window give what its estimate converges on.

  The scene, its fading and other changes, the rate, the frequency, the seed and Real Time can change while running: type a variable's ID in the field.

file_format: 1
