// SPDX-License-Identifier: GPL-3.0-or-later
#include "transform.h"

#include <gnuradio/fft/fft.h>

// Present only if GNU Radio was built with FFTW's threads.
#pragma weak fftwf_init_threads

namespace gr::coopsense {

transform::transform(int size, int count, int stride, int direction)
{
    // FFTW's planner is not thread-safe, and GNU Radio's blocks use it too.
    const std::lock_guard lock(gr::fft::planner::mutex());
    // This has to precede the first plan, or GNU Radio cannot read its saved wisdom.
    if (fftwf_init_threads)
        fftwf_init_threads();
    fftwf_complex* in = fftwf_alloc_complex(size_t(stride) * count);
    fftwf_complex* out = fftwf_alloc_complex(size_t(stride) * count);
    d_plan = fftwf_plan_many_dft(
        1, &size, count, in, nullptr, 1, stride, out, nullptr, 1, stride, direction, FFTW_ESTIMATE);
    fftwf_free(in);
    fftwf_free(out);
}

transform::~transform()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
}

void transform::operator()(const gr_complex* in, gr_complex* out) const
{
    fftwf_execute_dft(d_plan,
                      reinterpret_cast<fftwf_complex*>(const_cast<gr_complex*>(in)),
                      reinterpret_cast<fftwf_complex*>(out));
}

} // namespace gr::coopsense
