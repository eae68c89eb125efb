// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

namespace gr::coopsense {

/*!
 * Forward DFTs of one size on AVX-512, which distributions build FFTW without.
 *
 * They are Cooley and Tukey's, by decimation in frequency. Passes of butterflies split the frame
 * into DFTs of 16 samples, which fill one vector each. Sixteen of those are then transposed, so
 * that they too run side by side, and no butterfly has to cross a vector's lanes.
 */
struct vector_fft {
    //! Null unless the processor has AVX-512 and `size` is a power of two from 256 to 16,384.
    static const vector_fft* find(int size);

    //! Unscaled.
    void (*dft)(const gr_complex* in, gr_complex* out);

    //! Adds the squared magnitudes of the DFT of `in` times `window` to `powers`.
    void (*add_periodogram)(const gr_complex* in, const float* window, float* powers);
};

} // namespace gr::coopsense
