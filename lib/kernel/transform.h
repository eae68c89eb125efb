// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <fftw3.h>
#include <gnuradio/gr_complex.h>

namespace gr::coopsense {

/*!
 * Several unscaled DFTs of one size, between the caller's own buffers.
 *
 * GNU Radio's fft class would copy every frame in and out, and times its plans, which
 * takes seconds and makes the rounding differ from run to run.
 */
class transform
{
public:
    transform(int size, int count, int stride, int direction);
    ~transform();
    transform(const transform&) = delete;
    transform& operator=(const transform&) = delete;

    //! The buffers are distinct and aligned, and hold `count` frames that lie `stride` apart.
    void operator()(const gr_complex* in, gr_complex* out) const;

private:
    fftwf_plan d_plan;
};

} // namespace gr::coopsense
