# SPDX-License-Identifier: GPL-3.0-or-later
id: coopsense_spectrum_sink
label: Spectrum Sink
category: '[Coopsense]'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'none' if title else 'part' }
- id: view
  label: Live View
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
- id: unit
  label: Unit
  dtype: enum
  default: dbfs
  options: [dbfs, dbm]
  option_labels: [dBFS/Hz, dBm/Hz]
  hide: ${ 'none' if view == 'True' else 'all' }
- id: calibration_db
  label: Full Scale (dBm)
  dtype: real
  default: '0'
  hide: ${ 'none' if view == 'True' and unit == 'dbm' else 'all' }
- id: crop
  label: Edge Crop
  dtype: real
  default: '0'
  hide: ${ 'all' if view == 'False' else 'none' if crop else 'part' }
- id: csv_path
  label: CSV File
  dtype: file_save
  default: ''
  hide: ${ 'none' if csv_path else 'part' }
- id: png_path
  label: PNG File
  dtype: file_save
  default: ''
  hide: ${ 'none' if png_path else 'part' }
- id: interval
  label: Write Every (s)
  dtype: real
  default: '1'
  hide: part
- id: web
  label: Web Page
  dtype: string
  default: ''
  hide: ${ 'none' if web else 'part' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: ${ 'part' if view == 'True' else 'all' }
- id: autoscale
  label: Autoscale
  category: View
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: y_min
  label: Y Min (dB)
  category: View
  dtype: real
  default: '-140'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: y_max
  label: Y Max (dB)
  category: View
  dtype: real
  default: '-40'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: auto_colors
  label: Auto Colors
  category: View
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: color_min
  label: Color Min (dB)
  category: View
  dtype: real
  default: '-140'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: color_max
  label: Color Max (dB)
  category: View
  dtype: real
  default: '-40'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: error_band
  label: Error Band
  category: View
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: max_hold
  label: Max Hold
  category: View
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: min_hold
  label: Min Hold
  category: View
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: waterfall
  label: Waterfall
  category: View
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: panel
  label: Sensor Panel
  category: View
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: ${ 'part' if view == 'True' else 'all' }
- id: history
  label: Waterfall Span (s)
  category: View
  dtype: real
  default: '20'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: frame_rate
  label: Frames a Second
  category: View
  dtype: real
  default: '20'
  hide: ${ 'part' if view == 'True' else 'all' }
- id: stale_after
  label: Stale After (s)
  category: View
  dtype: real
  default: '3'
  hide: ${ 'part' if view == 'True' else 'all' }

inputs:
- domain: message
  id: spectra
- domain: message
  id: status
  optional: true
- domain: message
  id: reference
  optional: true
- domain: message
  id: bands
  optional: true
- domain: message
  id: events
  optional: true
- domain: message
  id: link
  optional: true

asserts:
- ${ 0 <= crop <= 0.45 }
- ${ autoscale or y_min < y_max }
- ${ auto_colors or color_min < color_max }
- ${ -200 <= calibration_db <= 200 }
- ${ interval > 0 }
- ${ history >= 1 }
- ${ frame_rate >= 1 }
- ${ stale_after > 0 }

templates:
  imports: |-
    from gnuradio import coopsense
    <%
    try:
        from gnuradio.coopsense.blocks.canvas import preamble
    except ImportError:  # Companion can still open the file
        preamble = str
    %>${ preamble() }
  make: |-
    coopsense.spectrum_sink(
        ${csv_path},
        ${png_path},
        title=${title},
        interval=${interval},
        calibration_db=${calibration_db if unit == 'dbm' else None},
        y_range=None if (${autoscale}) else (${y_min}, ${y_max}),
        color_range=None if (${auto_colors}) else (${color_min}, ${color_max}),
        crop=${crop},
        error_band=${error_band},
        max_hold=${max_hold},
        min_hold=${min_hold},
        waterfall=${waterfall},
        panel=${panel},
        history=${history},
        frame_rate=${frame_rate},
        stale_after=${stale_after},
        web=${web})
    % if view == 'True':
    if hasattr(self, "top_layout"):  # a No GUI flowgraph has nowhere to put the view
    % for line in (gui_hint() % ('self.%s.qwidget()' % id)).splitlines():
        ${line}
    % endfor
    % endif
    self.${id}.warn_if_unseen()
  callbacks:
  - set_title(${title})
  - set_calibration_db(${calibration_db if unit == 'dbm' else None})
  - set_y_range(None if (${autoscale}) else (${y_min}, ${y_max}))
  - set_color_range(None if (${auto_colors}) else (${color_min}, ${color_max}))
  - set_crop(${crop})
  - set_error_band(${error_band})
  - set_max_hold(${max_hold})
  - set_min_hold(${min_hold})
  - set_waterfall(${waterfall})
  - set_panel(${panel})

documentation: |-
  Shows the spectrum live, and keeps a CSV or PNG file of it up to date.

  Inputs:
  spectra: from a Fusion Center or LS Fusion.
  status (optional): from the same block. It tells which sensors are alive, which lags are covered, and what is awaited.
  reference (optional): a spectrum to overlay, such as a Simulated Scene's true one.
  bands, events (optional): from an Occupancy Detector.
  link (optional): from a Channel Selector, and from the overlap of a Simulated Scene.

  Parameters:
  Title: plain text.
  Live View: appears in a QT GUI flowgraph. Off, or in a No GUI flowgraph, Qt is not loaded.
  Unit, Full Scale (dBm): dBm/Hz needs the power at the antenna that gives a full-scale signal. The files stay relative to full scale.
  Edge Crop: the fraction of the band to hide at each edge, 0 to 0.45. A radio's filter rolls off there, which looks like free spectrum.
  CSV File, PNG File: replaced at most once in Write Every (s), and once more at the end.
  Web Page: a port, such as 8080, on which to serve the view to a browser on this machine. *:8080 lets anyone who can reach this machine see it.
  GUI Hint: [tab_id@tab_index]: [row, col, row_span, col_span], as for the stock sinks.
  Autoscale, Y Min (dB), Y Max (dB): the range of the level axis.
  Auto Colors, Color Min (dB), Color Max (dB): the range of the waterfall's colors. Auto follows the level axis.
  Error Band: the 95% interval. A bin whose interval reaches zero is always drawn dotted, at its upper limit.
  Max Hold, Min Hold, Waterfall, Waterfall Span (s): all start afresh on a retune.
  Sensor Panel: sensors and lags, beside the plot.
  Frames a Second: the most that are drawn. A slow machine skips frames.
  Stale After (s): the silence after which the spectrum turns gray.

  The title, the full scale, the crop, the ranges and the switches can change while running.

file_format: 1
