// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::coopsense {

/*!
 * cross[a][b][f] += sum over frames of x[frame][a][f] * conj(y[frame][b][f]).
 *
 * `size`, the number of frequencies, is a multiple of 8. VOLK has no kernel for this.
 */
void add_cross_spectra(const gr_complex* x,
                       const gr_complex* y,
                       int frames,
                       int channels,
                       int size,
                       gr_complex* cross);

} // namespace gr::coopsense
